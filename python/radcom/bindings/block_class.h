#pragma once

#include <gnuradio/block.h>
#include <pybind11/pybind11.h>

template <class Block>
using block_class = pybind11::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

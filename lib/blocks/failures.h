// The errors that ended blocks, each kept with the run of the flowgraph that it happened in.
#pragma once

#include <gnuradio/block.h>

#include <string>
#include <vector>

namespace gr::radcom
{

struct block_failure {
    long block_id;
    std::string alias, cause;
};

// Keeps a block's first error until its flowgraph is started anew, and logs it unless `quietly`.
void report_block_error(gr::block& block, const std::string& cause, bool quietly = false);

// Of all flowgraphs, oldest first.
std::vector<block_failure> block_failures();

// The first error in this run that may have cut the block's input short, or an empty string.
std::string failure_reaching(gr::block& block);

} // namespace gr::radcom

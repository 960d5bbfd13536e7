#pragma once

#include "core/link/coding.h"

#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

// The symbols that start every frame: pairs of pulses, the two of a pair in the same tone order.
byte_string preamble_symbols(const waveform& shape);

} // namespace gr::radcom

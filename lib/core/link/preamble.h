#pragma once

#include "core/link/coding.h"

#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

// The symbols that start every frame: pairs of pulses, the two of a pair in the same tone order.
// Format 2's is format 1's, continued for as many pairs again.
byte_string preamble_symbols(const waveform& shape, int format = 1);

} // namespace gr::radcom

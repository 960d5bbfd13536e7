// Where range 0 lies in the static scene's impulse response.
#pragma once

#include "core/dsp/simd.h"

#include <vector>

namespace gr::radcom
{

struct first_path {
    double tap = 0;
    // Its power over that of the strongest other path. A line of sight is seldom the weaker.
    double lead = 0;
    // Where the taps end that hold all but -25 dB of the scene's power.
    int last_tap = 0;
};

// `response` is [channel][tap].
first_path find_first_path(const std::vector<cfloat>& response, int taps);

// The same response with what was at tap `from` at tap 0, in `new_taps` taps.
std::vector<cfloat> shifted_response(const std::vector<cfloat>& response, int taps, double from,
                                     int new_taps);

} // namespace gr::radcom

#pragma once

#include "core/dsp/simd.h"

#include <cstddef>
#include <optional>

namespace gr::radcom
{

// Where the pulses lie in a stretch of the sent stream, as its gaps show.
struct pulse_grid {
    // A shorter silence may be a filter's dip between two subpulses.
    static constexpr int shortest_gap = 8;

    pulse_grid(const cfloat* sent, ptrdiff_t count, int pulse_length);

    // 0 unless pulses of that length come at regular intervals, with gaps.
    ptrdiff_t period = 0;
    // The start of the first whole pulse, if there is a period.
    ptrdiff_t start = 0;
    // The transmitter is on throughout.
    bool gapless = false;
};

} // namespace gr::radcom

#pragma once

#include "core/dsp/simd.h"

namespace gr::radcom
{

// An FFT of `size` points, a power of two, run on one signal per vector lane.
struct lane_plan {
    int size;
    const cfloat* twiddles; // exp(-2 pi j k / size)
    float* scratch; // aligned; a convolution needs lane_buffers * size * 2 * max_lanes floats
};
constexpr int lane_buffers = 4;

} // namespace gr::radcom

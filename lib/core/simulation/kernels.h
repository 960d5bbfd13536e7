#pragma once

#include "core/dsp/simd.h"

namespace gr::radcom
{

// Echoes are made in blocks at fixed places in the stream, so that buffer sizes cannot matter.
constexpr int scene_block = 1024;

// Each works on one block.
// clang-format off
RADCOM_SIMD_DECLARE(
    // out[n] += gain turns[n] sum over i of taps[i] in[n - i]
    void add_delayed(const cfloat* in, const float* taps, int tap_count, const cfloat* turns,
                     const cfloat* gain, cfloat* out);
    // values[n] *= first + (last - first) n / scene_block
    void apply_ramp(const cfloat* first, const cfloat* last, cfloat* values);
    // out[n] += gain exp(2 pi j cycles n)
    void add_tone(cdouble gain, double cycles, cfloat* out))
// clang-format on

} // namespace gr::radcom

#pragma once

#include "core/dsp/simd.h"

namespace gr::radcom
{

constexpr int shift_taps = 16;

// Filters interleaved complex samples with shift_taps real taps.
RADCOM_SIMD_DECLARE(void shift_samples(const float* in, const float* taps, int floats, float* out))

RADCOM_SIMD_DECLARE(float largest_magnitude(const float* values, int count))

} // namespace gr::radcom

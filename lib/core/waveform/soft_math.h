// Exponentials and logarithms of vectors, good to about 3e-6. For *.simd.cc files only.
#pragma once

#include "core/dsp/simd_vector.h"

#ifdef __SSE__
#include <xmmintrin.h>
#endif

namespace gr::radcom::RADCOM_ISA
{

// For x up to 127. From -127 down it is zero, or at most the least normal float.
RADCOM_INLINE vfloat vexp2(vfloat x)
{
    // Adding 1.5 * 2^23 rounds to a whole number, which lands in the low bits.
    constexpr float rounder = 12582912 + 127;
    x = vmax(x, splat(-127));
    const vfloat rounded = x + rounder, f = x - (rounded - rounder);
    const vfloat series =
        1 + f * (0.69314718f +
                 f * (0.24022651f + f * (0.05550411f + f * (0.00961813f + f * 0.00133336f))));
    return series * (vfloat)(((vint)rounded & 0xff) << 23);
}

// For normal, positive x.
RADCOM_INLINE vfloat vlog2(vfloat x)
{
    constexpr int root_half = 0x3f3504f3;
    const vint bits = (vint)x - root_half;
    const vfloat mantissa = (vfloat)((bits & 0x7fffff) + root_half);
    const vfloat s = (mantissa - 1) / (mantissa + 1);
    return __builtin_convertvector(bits >> 23, vfloat) +
           s * (2.88539008f + s * s * (0.96179669f + s * s * 0.57707802f));
}

RADCOM_INLINE vfloat vclamp(vfloat x, float low, float high)
{
    return vmin(vmax(x, splat(low)), splat(high));
}

// Products of small probabilities underflow all the time, and Intel's processors take a hundred
// times longer over each one unless it may become zero.
class flush_to_zero
{
#ifdef __SSE__
public:
    flush_to_zero() { _mm_setcsr(d_saved | _MM_FLUSH_ZERO_ON); }
    ~flush_to_zero() { _mm_setcsr(d_saved); }

private:
    const unsigned d_saved = _mm_getcsr();
#endif
};

} // namespace gr::radcom::RADCOM_ISA

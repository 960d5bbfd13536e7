// Vectors of the native width, for *.simd.cc files only.
#pragma once

#include "core/dsp/simd.h"

#include <cstdint>
#include <cstring>
#include <utility>

#ifdef __AVX2__
#include <immintrin.h>
#endif

// For a function that is compiled again for each constant size that it is called with.
#define RADCOM_INLINE inline __attribute__((always_inline))

namespace gr::radcom::RADCOM_ISA
{

#if defined(__AVX512F__)
constexpr int lanes = 16;
#elif defined(__AVX2__)
constexpr int lanes = 8;
#else
constexpr int lanes = 4;
#endif

using vfloat = float __attribute__((vector_size(4 * lanes)));
using vint = int32_t __attribute__((vector_size(4 * lanes)));
using vdouble = double __attribute__((vector_size(4 * lanes)));
using vlong = int64_t __attribute__((vector_size(4 * lanes)));

template <class Vector = vfloat>
inline Vector load(const void* from)
{
    Vector value;
    std::memcpy(&value, from, sizeof value);
    return value;
}

template <class Vector>
inline void store(void* to, Vector value)
{
    std::memcpy(to, &value, sizeof value);
}

// The first `count` floats, or all lanes if there are more; other memory is not touched.
inline vfloat load_first(const void* from, int count)
{
    if (count >= lanes)
        return load(from);
#if defined(__AVX512F__)
    return _mm512_maskz_loadu_ps((1 << count) - 1, from);
#else
    vfloat value{};
    std::memcpy(&value, from, count * sizeof(float));
    return value;
#endif
}

inline void store_first(void* to, vfloat value, int count)
{
    if (count >= lanes)
        return store(to, value);
#if defined(__AVX512F__)
    _mm512_mask_storeu_ps(to, (1 << count) - 1, value);
#else
    std::memcpy(to, &value, count * sizeof(float));
#endif
}

// Subtracting zero is exact for every value, so it compiles to a bare broadcast; adding is not.
inline vfloat splat(float value) { return value - vfloat{}; }

// One complex number in every pair of lanes.
inline vfloat splat_pair(const cfloat* value) { return (vfloat)(load<int64_t>(value) + vlong{}); }

// Pair i is *source(i). Filling lanes one by one would go through memory, and stall the next load.
template <class Source>
inline vfloat gather_pairs(Source source)
{
    vlong numbers{}, pairs{};
    for (int i = 0; i < lanes / 2; ++i)
        numbers[i] = i;
#pragma GCC unroll 8
    for (int i = 0; i < lanes / 2; ++i)
        pairs = numbers == i ? (vlong)splat_pair(source(i)) : pairs;
    return (vfloat)pairs;
}

template <class Vector>
inline Vector vmax(Vector a, Vector b)
{
    return a > b ? a : b;
}

template <class Vector>
inline Vector vmin(Vector a, Vector b)
{
    return a < b ? a : b;
}

inline vfloat vabs(vfloat value) { return (vfloat)((vint)value & 0x7fffffff); }

template <int (*Source)(int), int... Lane>
inline vfloat shuffle_lanes(vfloat a, vfloat b, std::integer_sequence<int, Lane...>)
{
#ifdef __clang__
    return __builtin_shufflevector(a, b, Source(Lane)...);
#else
    return __builtin_shuffle(a, b, vint{Source(Lane)...});
#endif
}

// Lane i of the result is lane Source(i) of a followed by b.
template <int (*Source)(int)>
inline vfloat shuffle(vfloat a, vfloat b)
{
    return shuffle_lanes<Source>(a, b, std::make_integer_sequence<int, lanes>{});
}

namespace lane
{
constexpr int even(int i) { return 2 * i; }
constexpr int odd(int i) { return 2 * i + 1; }
constexpr int partner(int i) { return i ^ 1; }
constexpr int first_of_pair(int i) { return i & ~1; }
constexpr int second_of_pair(int i) { return i | 1; }
constexpr int alternate(int i) { return i % 2 * lanes + i; }
} // namespace lane

// The real and the imaginary parts of `lanes` interleaved complex numbers.
inline vfloat real_parts(vfloat a, vfloat b) { return shuffle<lane::even>(a, b); }
inline vfloat imag_parts(vfloat a, vfloat b) { return shuffle<lane::odd>(a, b); }

// Product of interleaved complex numbers. In a loop, pass the constant one as b.
inline vfloat complex_product(vfloat a, vfloat b)
{
    const vfloat signs = shuffle<lane::alternate>(splat(-1), splat(1));
    return a * shuffle<lane::first_of_pair>(b, b) +
           shuffle<lane::partner>(a, a) * (shuffle<lane::second_of_pair>(b, b) * signs);
}

inline bool any(vint mask)
{
#if defined(__AVX512F__)
    return _mm512_test_epi32_mask((__m512i)mask, (__m512i)mask);
#else
    const vlong pairs = (vlong)mask;
    int64_t all = 0;
    for (int i = 0; i < lanes / 2; i++)
        all |= pairs[i];
    return all;
#endif
}

inline int floats_left(size_t floats, size_t at)
{
    return floats - at < lanes ? floats - at : lanes;
}

} // namespace gr::radcom::RADCOM_ISA

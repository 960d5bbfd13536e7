// FFTs of one signal per vector lane, for *.simd.cc files only.
//
// Short transforms vectorise poorly along their own length. Across pulses every butterfly is
// a whole-vector operation, and a convolution never has to undo the bit-reversed order.
#pragma once

#include "core/radar/kernels.h"
#include "core/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{

struct vcomplex {
    vfloat re, im;
};

inline vcomplex operator+(vcomplex a, vcomplex b) { return {a.re + b.re, a.im + b.im}; }
inline vcomplex operator-(vcomplex a, vcomplex b) { return {a.re - b.re, a.im - b.im}; }
inline vcomplex operator*(vcomplex a, vfloat b) { return {a.re * b, a.im * b}; }
inline vcomplex operator*(vcomplex a, vcomplex b)
{
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
inline vcomplex times_conjugate(vcomplex a, vcomplex b)
{
    return {a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}
inline vcomplex plus_j(vcomplex a, vcomplex b) { return {a.re - b.im, a.im + b.re}; }
inline vcomplex minus_j(vcomplex a, vcomplex b) { return {a.re + b.im, a.im - b.re}; }

inline vcomplex in_every_lane(const cfloat* value)
{
    const float* parts = reinterpret_cast<const float*>(value);
    return {splat(parts[0]), splat(parts[1])};
}

inline float lane_sum(vfloat value)
{
    float sum = 0;
    for (int i = 0; i < lanes; i++)
        sum += value[i];
    return sum;
}

constexpr int zip_low(int i) { return i / 2 + i % 2 * lanes; }
constexpr int zip_high(int i) { return zip_low(i) + lanes / 2; }

[[gnu::always_inline]] inline void transpose(vfloat (&rows)[lanes])
{
#pragma GCC unroll 4
    for (int round = 1; round < lanes; round *= 2) {
        vfloat zipped[lanes];
#pragma GCC unroll 8
        for (int i = 0; i < lanes / 2; i++) {
            zipped[2 * i] = shuffle<zip_low>(rows[i], rows[i + lanes / 2]);
            zipped[2 * i + 1] = shuffle<zip_high>(rows[i], rows[i + lanes / 2]);
        }
#pragma GCC unroll 16
        for (int i = 0; i < lanes; i++)
            rows[i] = zipped[i];
    }
}

// Two radix-2 steps at once. `step` is the twiddle table's size over `size`.
template <bool Forward, bool Twiddled>
[[gnu::always_inline]] inline void butterflies(vcomplex* x, int size, const cfloat* twiddles,
                                               int step)
{
    const int quarter = size / 4;
    for (int i = 0; i < quarter; i++) {
        vcomplex a = x[i], b = x[i + quarter], c = x[i + 2 * quarter], d = x[i + 3 * quarter];
        const auto turned = [&](vcomplex value, int times) {
            if (!Twiddled)
                return value;
            const vcomplex twiddle = in_every_lane(twiddles + times * i * step);
            return Forward ? value * twiddle : times_conjugate(value, twiddle);
        };
        if (Forward) {
            x[i] = (a + c) + (b + d);
            x[i + quarter] = turned((a + c) - (b + d), 2);
            x[i + 2 * quarter] = turned(minus_j(a - c, b - d), 1);
            x[i + 3 * quarter] = turned(plus_j(a - c, b - d), 3);
        } else {
            b = turned(b, 2), c = turned(c, 1), d = turned(d, 3);
            x[i] = (a + b) + (c + d);
            x[i + quarter] = plus_j(a - b, c - d);
            x[i + 2 * quarter] = (a + b) - (c + d);
            x[i + 3 * quarter] = minus_j(a - b, c - d);
        }
    }
}

// Depth first, so that all but the outer steps stay in the nearest cache.
template <bool Forward>
inline void transform(vcomplex* x, int size, const cfloat* twiddles, int step)
{
    if (Forward)
        butterflies<true, true>(x, size, twiddles, step);
    if (size == 8) {
        for (int i = 0; i < 8; i += 2) {
            const vcomplex a = x[i], b = x[i + 1];
            x[i] = a + b, x[i + 1] = a - b;
        }
    } else if (size == 16) {
        for (int i = 0; i < 16; i += 4)
            butterflies<Forward, false>(x + i, 4, nullptr, 0);
    } else {
        for (int i = 0; i < size; i += size / 4)
            transform<Forward>(x + i, size / 4, twiddles, 4 * step);
    }
    if (!Forward)
        butterflies<false, true>(x, size, twiddles, step);
}

// Natural order in, bit-reversed out.
inline void forward_fft(const lane_plan& plan, vcomplex* x)
{
    transform<true>(x, plan.size, plan.twiddles, 1);
}

// Bit-reversed in, natural order out; not normalised.
inline void inverse_fft(const lane_plan& plan, vcomplex* x)
{
    transform<false>(x, plan.size, plan.twiddles, 1);
}

inline vcomplex* lane_buffer(const lane_plan& plan, int index)
{
    return reinterpret_cast<vcomplex*>(plan.scratch) + ptrdiff_t(index) * plan.size;
}

// Lane i gets `count` samples from first + i step, then zeros up to `size`.
// Lanes from `used` on repeat lane 0.
inline void gather(const cfloat* first, ptrdiff_t step, int used, int count, int size, vcomplex* x)
{
    const cfloat* from[lanes];
    for (int i = 0; i < lanes; i++)
        from[i] = first + (i < used ? i * step : 0);
    int n = 0;
    for (; n < count; n += lanes / 2) {
        vfloat rows[lanes];
        if (n + lanes / 2 <= count) {
#pragma GCC unroll 16
            for (int i = 0; i < lanes; i++)
                rows[i] = load(from[i] + n);
        } else {
#pragma GCC unroll 16
            for (int i = 0; i < lanes; i++)
                rows[i] = load_first(from[i] + n, 2 * (count - n));
        }
        transpose(rows);
#pragma GCC unroll 8
        for (int i = 0; i < lanes / 2; i++)
            x[n + i] = {rows[2 * i], rows[2 * i + 1]};
    }
    for (; n < size; n++)
        x[n] = vcomplex{};
}

} // namespace gr::radcom::RADCOM_ISA

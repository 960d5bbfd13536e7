// FFTs of one signal per vector lane, for *.simd.cc files only.
//
// Short transforms vectorise poorly along their own length. Across pulses every butterfly is
// a whole-vector operation, and a convolution never has to undo the bit-reversed order.
#pragma once

#include "core/dsp/lane_plan.h"
#include "core/dsp/simd_vector.h"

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
inline vfloat squared(vcomplex a) { return a.re * a.re + a.im * a.im; }
inline vcomplex plus_j(vcomplex a, vcomplex b) { return {a.re - b.im, a.im + b.re}; }
inline vcomplex minus_j(vcomplex a, vcomplex b) { return {a.re + b.im, a.im - b.re}; }

inline vcomplex in_every_lane(const cfloat* value)
{
    const float* parts = reinterpret_cast<const float*>(value);
    return {splat(parts[0]), splat(parts[1])};
}

inline vfloat ramp(float first, float step)
{
    vfloat values{};
    for (int i = 0; i < lanes; i++)
        values[i] = first + i * step;
    return values;
}

inline float lane_sum(vfloat value)
{
    float sum = 0;
    for (int i = 0; i < lanes; i++)
        sum += value[i];
    return sum;
}

// Swaps the squares of `Size` that lie off the diagonal of each square twice as large.
template <int Size>
struct square_swap {
    static constexpr int upper(int i) { return i & Size ? lanes + i - Size : i; }
    static constexpr int lower(int i) { return upper(i) + Size; }

    [[gnu::always_inline]] static void apply(vfloat (&rows)[lanes])
    {
#pragma GCC unroll 16
        for (int i = 0; i < lanes; i++)
            if (!(i & Size)) {
                const vfloat a = rows[i], b = rows[i + Size];
                rows[i] = shuffle<upper>(a, b), rows[i + Size] = shuffle<lower>(a, b);
            }
    }
};

constexpr int quad_zip_low(int i) { return (i & ~3) + i % 4 / 2 + i % 2 * lanes; }
constexpr int quad_zip_high(int i) { return quad_zip_low(i) + 2; }

// Squares of four first, since AVX2 shuffles far faster within four lanes than across them.
[[gnu::always_inline]] inline void transpose(vfloat (&rows)[lanes])
{
#pragma GCC unroll 8
    for (int step = 0; step < lanes / 2; step++) {
        vfloat* const row = rows + step / 2 * 4;
        const vfloat a = row[0], b = row[1], c = row[2], d = row[3];
        row[0] = shuffle<quad_zip_low>(a, c), row[1] = shuffle<quad_zip_high>(a, c);
        row[2] = shuffle<quad_zip_low>(b, d), row[3] = shuffle<quad_zip_high>(b, d);
    }
    if constexpr (lanes > 4)
        square_swap<4>::apply(rows);
    if constexpr (lanes > 8)
        square_swap<8>::apply(rows);
}

// Two radix-2 steps at once, on x[0], x[quarter], ... `turn(value, n)` applies the nth twiddle.
template <bool Forward, class Turn>
[[gnu::always_inline]] inline void butterfly(vcomplex* x, int quarter, Turn turn)
{
    vcomplex a = x[0], b = x[quarter], c = x[2 * quarter], d = x[3 * quarter];
    if (Forward) {
        x[0] = (a + c) + (b + d);
        x[quarter] = turn((a + c) - (b + d), 2);
        x[2 * quarter] = turn(minus_j(a - c, b - d), 1);
        x[3 * quarter] = turn(plus_j(a - c, b - d), 3);
    } else {
        b = turn(b, 2), c = turn(c, 1), d = turn(d, 3);
        x[0] = (a + b) + (c + d);
        x[quarter] = plus_j(a - b, c - d);
        x[2 * quarter] = (a + b) - (c + d);
        x[3 * quarter] = minus_j(a - b, c - d);
    }
}

// `step` is the twiddle table's size over `size`.
template <bool Forward>
[[gnu::always_inline]] inline void butterflies(vcomplex* x, int size, const cfloat* twiddles,
                                               int step)
{
    butterfly<Forward>(x, size / 4, [](vcomplex value, int) { return value; });
    for (int i = 1; i < size / 4; i++)
        butterfly<Forward>(x + i, size / 4, [&](vcomplex value, int times) {
            const vcomplex twiddle = in_every_lane(twiddles + times * i * step);
            return Forward ? value * twiddle : times_conjugate(value, twiddle);
        });
}

// Unrolled, so that the last steps stay in registers.
template <bool Forward, int Size>
[[gnu::always_inline]] inline void small_transform(vcomplex* x, const cfloat* twiddles, int step)
{
    if constexpr (Size == 2) {
        const vcomplex a = x[0], b = x[1];
        x[0] = a + b, x[1] = a - b;
    } else if constexpr (Size > 2) {
        if (Forward)
            butterflies<true>(x, Size, twiddles, step);
#pragma GCC unroll 4
        for (int i = 0; i < Size; i += Size / 4)
            small_transform<Forward, Size / 4>(x + i, twiddles, 4 * step);
        if (!Forward)
            butterflies<false>(x, Size, twiddles, step);
    }
}

// Depth first, so that all but the outer steps stay in the nearest cache.
template <bool Forward>
inline void transform(vcomplex* __restrict x, int size, const cfloat* __restrict twiddles, int step)
{
    switch (size) {
    case 4:
        return small_transform<Forward, 4>(x, twiddles, step);
    case 8:
        return small_transform<Forward, 8>(x, twiddles, step);
    case 16:
        return small_transform<Forward, 16>(x, twiddles, step);
    case 32:
        return small_transform<Forward, 32>(x, twiddles, step);
    }
    if (Forward)
        butterflies<true>(x, size, twiddles, step);
    for (int i = 0; i < size; i += size / 4)
        transform<Forward>(x + i, size / 4, twiddles, 4 * step);
    if (!Forward)
        butterflies<false>(x, size, twiddles, step);
}

// Natural order in, bit-reversed out.
inline void forward_fft(const lane_plan& plan, vcomplex* x)
{
    transform<true>(x, plan.size, plan.twiddles, 1);
}

// The outer step of a forward transform of `count` values and then zeros, which need not be in x.
inline void split_in_quarters(const lane_plan& plan, vcomplex* x, int count)
{
    const int quarter = plan.size / 4;
    for (int n = count; n < (count > quarter ? plan.size : quarter); n++)
        x[n] = vcomplex{};
    if (count > quarter)
        return butterflies<true>(x, plan.size, plan.twiddles, 1);
    for (int i = 0; i < quarter; i++) {
        const vcomplex value = x[i];
        x[i + quarter] = value * in_every_lane(plan.twiddles + 2 * i);
        x[i + 2 * quarter] = value * in_every_lane(plan.twiddles + i);
        x[i + 3 * quarter] = value * in_every_lane(plan.twiddles + 3 * i);
    }
}

// The inner steps. A convolution takes a quarter there and back while it is in the nearest cache.
template <bool Forward>
inline void transform_quarter(const lane_plan& plan, vcomplex* quarter)
{
    transform<Forward>(quarter, plan.size / 4, plan.twiddles, 4);
}

// The outer step of an inverse transform, which ends in natural order and is not normalised.
inline void join_quarters(const lane_plan& plan, vcomplex* x)
{
    butterflies<false>(x, plan.size, plan.twiddles, 1);
}

inline vcomplex* lane_buffer(const lane_plan& plan, int index)
{
    return reinterpret_cast<vcomplex*>(plan.scratch) + ptrdiff_t(index) * plan.size;
}

// Lane i gets `count` samples from first + i step. Lanes from `used` on repeat lane 0.
inline void gather(const cfloat* first, ptrdiff_t step, int used, int count, vcomplex* x)
{
    const cfloat* from[lanes];
    for (int i = 0; i < lanes; i++)
        from[i] = first + (i < used ? i * step : 0);
    for (int n = 0; n < count; n += lanes / 2) {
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
}

// The reverse of gather() for the first `used` lanes, in whole vectors of interleaved samples:
// put(place, values) stores or adds them.
template <class Put>
inline void scatter(const vcomplex* x, int count, cfloat* first, ptrdiff_t step, int used, Put put)
{
    for (int n = 0; n < count; n += lanes / 2) {
        vfloat rows[lanes];
#pragma GCC unroll 8
        for (int i = 0; i < lanes / 2; i++)
            rows[2 * i] = x[n + i].re, rows[2 * i + 1] = x[n + i].im;
        transpose(rows);
#pragma GCC unroll 16
        for (int i = 0; i < lanes; i++)
            if (i < used)
                put(first + i * step + n, rows[i]);
    }
}

inline void scatter(const vcomplex* x, int count, cfloat* first, ptrdiff_t step, int used)
{
    scatter(x, count, first, step, used,
            [](cfloat* place, vfloat values) { store(place, values); });
}

// The inverse transform of the spectrum whose value at k is spectrum(k), which may read output[k].
template <class Spectrum>
inline void synthesise(const lane_plan& plan, vcomplex* output, Spectrum spectrum)
{
    for (int begin = 0; begin < plan.size; begin += plan.size / 4) {
        for (int k = begin; k < begin + plan.size / 4; k++)
            output[k] = spectrum(k);
        transform_quarter<false>(plan, output + begin);
    }
    join_quarters(plan, output);
}

} // namespace gr::radcom::RADCOM_ISA

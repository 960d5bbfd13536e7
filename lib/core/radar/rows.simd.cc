// Element-wise work on streams and on the rows of a map.
#include "core/dsp/lane_fft.h"
#include "core/radar/kernels.h"

#include <cfloat>

namespace gr::radcom::RADCOM_ISA
{
namespace
{

vfloat ramp(float first, float step)
{
    vfloat values{};
    for (int i = 0; i < lanes; i++)
        values[i] = first + i * step;
    return values;
}

// The index after `index` when counting up to `size` with the bits in reverse.
constexpr int next_reversed(int index, int size)
{
    int bit = size / 2;
    for (; index & bit; bit /= 2)
        index ^= bit;
    return index | bit;
}

// Most cells of a map are noise, which a few training cells already rule out.
template <bool Ordered>
vint passes(const cfar_job& job, int column)
{
    const vfloat cell = load(job.cells + column), level = cell / job.scale;
    // Ordered: more than this many training cells at or above the level put the rank-th there.
    const vfloat allowance = Ordered ? splat(job.training_count - job.rank + 1) : level;
    vint alive = cell > job.minimum;
    vfloat totals[4]{};
    const auto add = [&](vfloat& total, int i) {
        const vfloat other = load(job.training[i] + column);
        total = Ordered ? (other >= level ? total + 1 : total) : total + other;
    };
    for (int i = 0; i < job.training_count && any(alive);) {
        if (i + 16 <= job.training_count) {
#pragma GCC unroll 16
            for (int k = 0; k < 16; k++)
                add(totals[k % 4], i + k);
            i += 16;
        } else {
            while (i < job.training_count)
                add(totals[0], i++);
        }
        alive &= totals[0] + totals[1] + totals[2] + totals[3] < allowance;
    }
    return alive;
}

} // namespace

cfloat row_product(const float* a, const float* b, int count)
{
    vfloat rr{}, ii{}, ir{}, ri{};
    for (int i = 0; i < count; i += lanes) {
        const vfloat ar = load(a + i), ai = load(a + count + i);
        const vfloat br = load(b + i), bi = load(b + count + i);
        rr += ar * br, ii += ai * bi, ir += ai * br, ri += ar * bi;
    }
    return {lane_sum(rr + ii), lane_sum(ir - ri)};
}

void add_scaled_row(float* to, const float* row, const cfloat* scale, int count)
{
    const vcomplex factor = in_every_lane(scale);
    for (int i = 0; i < count; i += lanes) {
        const vcomplex term = vcomplex{load(row + i), load(row + count + i)} * factor;
        store(to + i, load(to + i) + term.re);
        store(to + count + i, load(to + count + i) + term.im);
    }
}

void line_products(const float* a, const float* tone, float first_time, float time_step, int count,
                   cfloat* sums)
{
    const vfloat times = ramp(first_time, time_step);
    vcomplex steady{}, rising{};
    for (int i = 0; i < count; i += lanes) {
        const vcomplex term = times_conjugate({load(a + i), load(a + count + i)},
                                              {load(tone + i), load(tone + count + i)});
        steady = steady + term;
        rising = rising + term * (times + i * time_step);
    }
    sums[0] = {lane_sum(steady.re), lane_sum(steady.im)};
    sums[1] = {lane_sum(rising.re), lane_sum(rising.im)};
}

void add_line(float* to, const float* tone, float first_time, float time_step, int count,
              const cfloat* scales)
{
    const vfloat times = ramp(first_time, time_step);
    const vcomplex steady = in_every_lane(scales), rising = in_every_lane(scales + 1);
    for (int i = 0; i < count; i += lanes) {
        const vcomplex term = vcomplex{load(tone + i), load(tone + count + i)} *
                              (steady + rising * (times + i * time_step));
        store(to + i, load(to + i) + term.re);
        store(to + count + i, load(to + count + i) + term.im);
    }
}

cfloat remove_mean(float* row, const float* weights, float scale, int count)
{
    vcomplex sum{};
    for (int i = 0; i < count; i += lanes)
        sum = sum + vcomplex{load(row + i), load(row + count + i)} * load(weights + i);
    const float re = lane_sum(sum.re) * scale, im = lane_sum(sum.im) * scale;
    for (int i = 0; i < count; i += lanes) {
        store(row + i, load(row + i) - re);
        store(row + count + i, load(row + count + i) - im);
    }
    return {re, im};
}

void weigh_and_interleave(const float* row, const float* weights, int count, cfloat* out)
{
    for (int i = 0; i < count; i += lanes) {
        const vcomplex value = vcomplex{load(row + i), load(row + count + i)} * load(weights + i);
        store(out + i, shuffle<zip_low>(value.re, value.im));
        store(out + i + lanes / 2, shuffle<zip_high>(value.re, value.im));
    }
}

void prepare_row_spectrum(const row_spectrum_job& job)
{
    vcomplex* turns = reinterpret_cast<vcomplex*>(job.turns);
    for (int k = 0; k < job.plan.size / lanes; k++)
        for (int i = 0; i < lanes; i++) {
            const vcomplex turn = in_every_lane(job.plan.twiddles + k * i);
            turns[k].re[i] = turn.re[0], turns[k].im[i] = turn.im[0];
        }
}

// The four-step FFT: down the lanes, a turn, and then across them.
void row_power_spectrum(const row_spectrum_job& job, const float* row, float* power)
{
    const int size = job.plan.size, depth = size / lanes;
    const vcomplex* turns = reinterpret_cast<const vcomplex*>(job.turns);
    vcomplex* x = lane_buffer(job.plan, 0);
    for (int n = 0; n < size; n += lanes)
        x[n / lanes] = vcomplex{load(row + n), load(row + size + n)} * load(job.weights + n);
    transform<true>(x, depth, job.plan.twiddles, lanes);
    for (int k = 0, place = 0; k < depth; k += lanes) {
        vfloat re[lanes], im[lanes];
        for (int i = 0; i < lanes; i++, place = next_reversed(place, depth)) {
            const vcomplex value = x[place] * turns[k + i];
            re[i] = value.re, im[i] = value.im;
        }
        transpose(re), transpose(im);
        vcomplex across[lanes];
        for (int i = 0; i < lanes; i++)
            across[i] = {re[i], im[i]};
        transform<true>(across, lanes, job.plan.twiddles, depth);
#pragma GCC unroll 16
        for (int i = 0, bin = 0; i < lanes; i++, bin = next_reversed(bin, lanes))
            store(power + (bin ^ lanes / 2) * depth + k,
                  across[i].re * across[i].re + across[i].im * across[i].im);
    }
}

// Reads whole vectors, and writes exactly `count` values.
void squared_magnitudes(const cfloat* values, int count, float* out)
{
    for (int i = 0; i < count; i += lanes) {
        const vfloat a = load(values + i), b = load(values + i + lanes / 2);
        store_first(out + i, real_parts(a * a, b * b) + imag_parts(a * a, b * b), count - i);
    }
}

void transpose_scaled(const float* from, ptrdiff_t from_step, int rows, int columns, float scale,
                      float* to, ptrdiff_t to_step)
{
    for (int column = 0; column < columns; column += lanes) {
        for (int row = 0; row < rows; row += lanes) {
            vfloat tile[lanes];
#pragma GCC unroll 16
            for (int i = 0; i < lanes; i++) {
                const int source = row + i < rows ? row + i : row;
                tile[i] = load_first(from + source * from_step + column, columns - column);
            }
            transpose(tile);
            for (int i = 0; i < lanes && column + i < columns; i++)
                store_first(to + (column + i) * to_step + row,
                            vmin(tile[i] * scale, splat(FLT_MAX)), rows - row);
        }
    }
}

void keep_larger(float* largest, const float* values, int count)
{
    for (int i = 0; i < count; i += lanes)
        store(largest + i, vmax(load(largest + i), load(values + i)));
}

int cfar_row(const cfar_job& job, int* columns)
{
    int found = 0;
    for (int column = 0; column < job.count; column += lanes) {
        const vint hits = job.rank ? passes<true>(job, column) : passes<false>(job, column);
        if (!any(hits))
            continue;
        for (int i = 0; i < lanes && column + i < job.count; i++)
            if (hits[i])
                columns[found++] = column + i;
    }
    return found;
}

cfloat tapered_mean(const cfloat* samples, int count)
{
    const vfloat steps = ramp(1.f / count - 1, 2.f / count);
    vcomplex sum{};
    vfloat total{};
    for (int i = 0; i + lanes <= count; i += lanes) {
        const vfloat a = load(samples + i), b = load(samples + i + lanes / 2);
        const vfloat time = steps + 2.f * i / count, weight = 1 - time * time;
        sum = sum + vcomplex{real_parts(a, b), imag_parts(a, b)} * weight;
        total += weight;
    }
    const float scale = count < lanes ? 0 : 1 / lane_sum(total);
    return {lane_sum(sum.re) * scale, lane_sum(sum.im) * scale};
}

double energy(const cfloat* samples, size_t count)
{
    vfloat sum{};
    for (size_t i = 0; i < count; i += lanes / 2) {
        const vfloat value = load_first(samples + i, floats_left(2 * count, 2 * i));
        sum += value * value;
    }
    return lane_sum(sum);
}

void copy_scaled(const cfloat* from, size_t count, float scale, cfloat* to)
{
    for (size_t i = 0; i < count; i += lanes / 2) {
        const int floats = floats_left(2 * count, 2 * i);
        store_first(to + i, load_first(from + i, floats) * scale, floats);
    }
}

void add_filtered(const cfloat* in, const float* taps, int tap_count, const cfloat* turns,
                  const cfloat* gain, int count, cfloat* out)
{
    constexpr int sums_at_once = 8, width = lanes / 2;
    for (int n = 0; n < count; n += sums_at_once * width) {
        vfloat sums[sums_at_once]{};
        for (int i = 0; i < tap_count; i++) {
#pragma GCC unroll 8
            for (int k = 0; k < sums_at_once; k++)
                sums[k] += load(in + n + k * width - i) * taps[i];
        }
#pragma GCC unroll 8
        for (int k = 0; k < sums_at_once; k++) {
            const int at = n + k * width;
            const vfloat factor = complex_product(load(turns + at), splat_pair(gain));
            store(out + at, load(out + at) + complex_product(sums[k], factor));
        }
    }
}

} // namespace gr::radcom::RADCOM_ISA

// Element-wise work on the rows of a map.
#include "core/dsp/lane_fft.h"
#include "core/radar/kernels.h"

#include <cfloat>

namespace gr::radcom::RADCOM_ISA
{
namespace
{

constexpr int zip_low(int i) { return i / 2 + i % 2 * lanes; }
constexpr int zip_high(int i) { return zip_low(i) + lanes / 2; }

vcomplex cells_at(const float* row, int count, int at)
{
    return {load(row + at), load(row + count + at)};
}

void put_cells(float* row, int count, int at, vcomplex cells)
{
    store(row + at, cells.re), store(row + count + at, cells.im);
}

vfloat first_times(int pulses) { return ramp(0.5f / pulses - 0.5f, 1.f / pulses); }

// To 2e-5, from the exponent and the series of atanh on the mantissa.
vfloat logarithm(vfloat value)
{
    const vint bits = (vint)value;
    const vfloat mantissa = (vfloat)((bits & 0x7fffff) | 0x3f800000);
    const vfloat z = (mantissa - 1) / (mantissa + 1), z2 = z * z;
    return __builtin_convertvector((bits >> 23) - 127, vfloat) * 0.69314718f +
           2 * z * (1 + z2 * (1 / 3.f + z2 * (1 / 5.f + z2 / 7)));
}

int list_columns(vint hits, int column, int count, int* columns)
{
    int found = 0;
    for (int i = 0; any(hits) && i < lanes && column + i < count; i++)
        if (hits[i])
            columns[found++] = column + i;
    return found;
}

// The index after `index` when counting up to `size` with the bits in reverse.
constexpr int next_reversed(int index, int size)
{
    int bit = size / 2;
    for (; index & bit; bit /= 2)
        index ^= bit;
    return index | bit;
}

// The four-step FFT: down the lanes, a turn, and then across them.
template <class Put>
void transform_row(const row_spectrum_job& job, const float* row, Put put)
{
    const int size = job.plan.size, depth = size / lanes;
    const vcomplex* turns = reinterpret_cast<const vcomplex*>(job.turns);
    vcomplex* x = lane_buffer(job.plan, 0);
    for (int n = 0; n < size; n += lanes)
        x[n / lanes] = cells_at(row, size, n) * load(job.weights + n);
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
            put((bin ^ lanes / 2) * depth + k, across[i]);
    }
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

void row_moments(const float* row, const float* tone, int pulses, cfloat* sums)
{
    const int count = padded(pulses);
    const vfloat times = first_times(pulses);
    const float step = 1.f / pulses;
    vcomplex totals[line_terms]{};
    for (int i = 0; i < count; i += lanes) {
        vcomplex term = times_conjugate(cells_at(row, count, i), cells_at(tone, count, i));
        for (vcomplex& total : totals)
            total = total + term, term = term * (times + i * step);
    }
    for (int k = 0; k < line_terms; k++)
        sums[k] = {lane_sum(totals[k].re), lane_sum(totals[k].im)};
}

void add_line(float* row, const float* tone, int pulses, const cfloat* scales)
{
    const int count = padded(pulses);
    const vfloat times = first_times(pulses);
    const float step = 1.f / pulses;
    vcomplex terms[line_terms];
    for (int k = 0; k < line_terms; k++)
        terms[k] = in_every_lane(scales + k);
    for (int i = 0; i < count; i += lanes) {
        vcomplex gain = terms[line_terms - 1];
        for (int k = line_terms - 2; k >= 0; k--)
            gain = gain * (times + i * step) + terms[k];
        put_cells(row, count, i, cells_at(row, count, i) + cells_at(tone, count, i) * gain);
    }
}

void remove_mean(float* row, const float* weights, float scale, int count)
{
    vcomplex sum{};
    for (int i = 0; i < count; i += lanes)
        sum = sum + cells_at(row, count, i) * load(weights + i);
    const vcomplex mean{splat(lane_sum(sum.re) * scale), splat(lane_sum(sum.im) * scale)};
    for (int i = 0; i < count; i += lanes)
        put_cells(row, count, i, cells_at(row, count, i) - mean);
}

void boost_rows(float* const* rows, int channels, const cfloat* direction, float boost, int count)
{
    for (int i = 0; i < count; i += lanes) {
        vcomplex along{};
        for (int c = 0; c < channels; c++)
            along =
                along + times_conjugate(cells_at(rows[c], count, i), in_every_lane(direction + c));
        along = along * splat(boost);
        for (int c = 0; c < channels; c++)
            put_cells(rows[c], count, i,
                      cells_at(rows[c], count, i) + along * in_every_lane(direction + c));
    }
}

void interleave(const float* row, int pulses, float scale, cfloat* out)
{
    for (int i = 0; i < pulses; i += lanes) {
        const vcomplex value = cells_at(row, padded(pulses), i) * splat(scale);
        const int floats = 2 * (pulses - i);
        store_first(out + i, shuffle<zip_low>(value.re, value.im), floats);
        if (floats > lanes)
            store_first(out + i + lanes / 2, shuffle<zip_high>(value.re, value.im), floats - lanes);
    }
}

void weigh_and_interleave(const float* row, const float* weights, int count, cfloat* out)
{
    for (int i = 0; i < count; i += lanes) {
        const vcomplex value = cells_at(row, count, i) * load(weights + i);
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

void row_spectrum(const row_spectrum_job& job, const float* row, float* spectrum)
{
    transform_row(job, row,
                  [&](int at, vcomplex cells) { put_cells(spectrum, job.plan.size, at, cells); });
}

void row_power_spectrum(const row_spectrum_job& job, const float* row, float* power)
{
    transform_row(job, row, [&](int at, vcomplex cells) { store(power + at, squared(cells)); });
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

void mean_power(const float* const* rows, int channels, int count, float* out)
{
    const float share = 1.f / channels;
    for (int i = 0; i < count; i += lanes) {
        vfloat sum{};
        for (int c = 0; c < channels; c++)
            sum += squared(cells_at(rows[c], count, i));
        store(out + i, sum * share);
    }
}

cfloat quiet_product(const float* a, const float* b, const float* power, float limit, int count,
                     int* cells)
{
    vcomplex sum{};
    vfloat loud{};
    for (int i = 0; i < padded(count); i += lanes) {
        const vfloat quiet = load(power + i) <= limit ? splat(1) : splat(0);
        sum = sum +
              times_conjugate(cells_at(a, padded(count), i), cells_at(b, padded(count), i)) * quiet;
        loud += 1 - quiet;
    }
    *cells = count - int(lane_sum(loud));
    return {lane_sum(sum.re), lane_sum(sum.im)};
}

// The whitened power x of K channels exceeds itself with the chance exp(-x) sum of x^k / k!, k < K.
void surprise(const float* const* rows, int channels, const cfloat* whitener, int count, float* out)
{
    constexpr float finite_series = 1e4;
    for (int i = 0; i < count; i += lanes) {
        vfloat power{};
        for (int c = 0; c < channels; c++) {
            vcomplex white{};
            for (int k = 0; k <= c; k++)
                white = white +
                        cells_at(rows[k], count, i) * in_every_lane(whitener + c * channels + k);
            power += squared(white);
        }
        vfloat series = splat(1);
        for (int k = channels - 1; k > 0; k--)
            series = 1 + series * vmin(power, splat(finite_series)) * (1.f / k);
        store(out + i, channels > 1 ? vmax(power - logarithm(series), vfloat{}) : power);
    }
}

int cells_above(const float* power, int count, float limit, int* columns)
{
    int found = 0;
    for (int column = 0; column < count; column += lanes)
        found += list_columns(load(power + column) > limit, column, count, columns + found);
    return found;
}

int cfar_row(const cfar_job& job, int* columns)
{
    int found = 0;
    for (int column = 0; column < job.count; column += lanes) {
        const vint hits = job.rank ? passes<true>(job, column) : passes<false>(job, column);
        found += list_columns(hits, column, job.count, columns + found);
    }
    return found;
}

} // namespace gr::radcom::RADCOM_ISA

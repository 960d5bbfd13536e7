#include "core/waveform/correlator.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

constexpr int pairs = lanes / 2;

RADCOM_INLINE void put(vfloat value, vfloat weights, bool add, cfloat* out, int floats)
{
    const vfloat product = complex_product(value, weights);
    store_first(out, add ? product + load_first(out, floats) : product, floats);
}

constexpr int mirrored(int i) { return lanes - 2 - (i & ~1) + (i & 1); }

RADCOM_INLINE vfloat load_mirrored(const cfloat* subpulse, int length, int k)
{
    if (length >= pairs) {
        const vfloat values = load(subpulse + length - k - pairs);
        return shuffle<mirrored>(values, values);
    }
    return gather_pairs([&](int i) { return subpulse + vmax(length - 1 - i, 0); });
}

// Two vectors of complex numbers, taken by turns.
constexpr int zip_low(int i) { return i / 2 % 2 * lanes + i / 4 * 2 + i % 2; }
constexpr int zip_high(int i) { return zip_low(i) + pairs; }

// From sums with a cosine (c) and a sine (s), four lanes per tone: c + j s for the low tones in the
// first half of a vector, and c - j s for their mirrors in the second.
constexpr int quad_of(int i) { return 4 * (i < pairs ? i / 2 : pairs - 1 - i / 2); }
constexpr int cosine_lane(int i) { return quad_of(i) + i % 2; }
constexpr int sine_lane(int i) { return quad_of(i) + 3 - i % 2; }
constexpr int sine_sign(int i) { return (i % 2 == (i < pairs)) * lanes + i; }

RADCOM_INLINE vfloat splat_quad(const cfloat* values)
{
#if defined(__AVX512F__)
    return _mm512_maskz_broadcast_f32x4(0xffff, load<__m128>(values));
#elif defined(__AVX2__)
    return _mm256_broadcast_ps(reinterpret_cast<const __m128*>(values));
#else
    return load(values);
#endif
}

// For each vector of samples in turn, for each subpulse: sum, difference, sum, difference...
template <int Subpulses>
RADCOM_INLINE void fold(const cfloat* samples, int length, int pulse_length, cfloat* folded)
{
    for (int k = 0; 2 * k < length; k += pairs)
#pragma GCC unroll 8
        for (int i = 0; i < Subpulses; ++i, folded += 2 * pairs) {
            const cfloat* subpulse = samples + i * length;
            // Later pulses usually follow; a prefetch past the end does no harm.
            __builtin_prefetch(subpulse + 4 * pulse_length + 2 * k, 0, 2);
            __builtin_prefetch(subpulse + 4 * pulse_length + 2 * k + pairs, 0, 2);
            const vfloat early = load_first(subpulse + k, 2 * length);
            const vfloat late = load_mirrored(subpulse, length, k);
            store(folded, shuffle<zip_low>(early + late, early - late));
            store(folded + pairs, shuffle<zip_high>(early + late, early - late));
        }
}

// Several subpulses at once share each table row, and hide the latency of the sums.
template <int Subpulses>
RADCOM_INLINE void correlate_subpulses(const tone_table& table, const cfloat* samples,
                                       const cfloat* weights, bool add, cfloat* out)
{
    const int tones = table.tones, half = (table.length + 1) / 2, stride = padded(2 * tones);
    fold<Subpulses>(samples, table.length, tones * table.length, table.scratch);

    // Makes the compiler broadcast from memory, which is free, and not by shuffling registers.
    asm volatile("" ::: "memory");

    // Rows have margins, since the last low tones and their mirrors may overlap or overrun.
    constexpr int row_size = max_direct_tones + 2 * pairs;
    alignas(64) float rows[Subpulses][2 * row_size];
    for (int low = 0; 2 * low < tones; low += pairs / 2) {
        vfloat sums[Subpulses];
#pragma GCC unroll 8
        for (int i = 0; i < Subpulses; ++i)
            sums[i] = vfloat{};
#pragma GCC unroll 8
        for (int k = 0; k < half; ++k) {
            const vfloat basis = load(table.values + k * stride + 4 * low);
            const cfloat* folded =
                table.scratch + 2 * ((k & -pairs) * Subpulses + (k & (pairs - 1)));
#pragma GCC unroll 8
            for (int i = 0; i < Subpulses; ++i)
                sums[i] += splat_quad(folded + 2 * i * pairs) * basis;
        }
#pragma GCC unroll 8
        for (int i = 0; i < Subpulses; ++i) {
            const vfloat cells =
                shuffle<cosine_lane>(sums[i], sums[i]) +
                shuffle<sine_lane>(sums[i], sums[i]) * shuffle<sine_sign>(splat(-1), splat(1));
            float* const row = rows[i] + lanes;
            if (tones == pairs) {
                store(row, cells);
                continue;
            }
            std::memcpy(row + 2 * low, &cells, sizeof cells / 2);
            std::memcpy(row + 2 * (tones - low) - pairs,
                        reinterpret_cast<const float*>(&cells) + pairs, sizeof cells / 2);
        }
    }

    for (int tone = 0; tone < tones; tone += pairs) {
        const int floats = 2 * (tones - tone);
        const vfloat weight =
            complex_product(load_first(weights + tone, floats), load(table.centres + tone));
#pragma GCC unroll 8
        for (int i = 0; i < Subpulses; ++i)
            put(load_first(rows[i] + lanes + 2 * tone, floats), weight, add, out + i * tones + tone,
                floats);
    }
}

RADCOM_INLINE void correlate_pulse(const tone_table table, const cfloat* samples,
                                   const cfloat* weights, bool add, cfloat* out)
{
    const int tones = table.tones, length = table.length;
    int first = 0;
    for (; first + subpulses_at_once <= tones; first += subpulses_at_once)
        correlate_subpulses<subpulses_at_once>(table, samples + first * length, weights, add,
                                               out + first * tones);
    for (; first < tones; ++first)
        correlate_subpulses<1>(table, samples + first * length, weights, add, out + first * tones);
}

} // namespace

void correlate_centred(const tone_table& table, const cfloat* samples, const cfloat* weights,
                       bool add, cfloat* out)
{
    // The same code with the most used sizes as constants, which unrolls all its loops.
    if (table.tones == 8 && table.length == 16)
        correlate_pulse({8, 16, table.values, table.centres, table.scratch}, samples, weights, add,
                        out);
    else if (table.tones == 16 && table.length == 32)
        correlate_pulse({16, 32, table.values, table.centres, table.scratch}, samples, weights, add,
                        out);
    else
        correlate_pulse(table, samples, weights, add, out);
}

void weigh_bins(const cfloat* bins, int step, const cfloat* weights, int count, bool add,
                cfloat* out)
{
    for (int i = 0; i < count; i += pairs) {
        const int floats = 2 * (count - i);
        const auto bin = [&](int pair) { return bins + vmin(i + pair, count - 1) * step; };
        const vfloat values = step == 1 ? load_first(bins + i, floats) : gather_pairs(bin);
        put(values, load_first(weights + i, floats), add, out + i, floats);
    }
}

} // namespace gr::radcom::RADCOM_ISA

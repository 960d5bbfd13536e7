#include "core/waveform/correlator.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

constexpr int pairs = lanes / 2, cache_line_samples = 8, prefetch_samples = 1024;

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

// Where all the tones fit in one vector, the low ones fill only half of it. Sums and differences
// then go side by side, two vectors of complex numbers taken by turns, which halves the products.
constexpr int zip_low(int i) { return i / 2 % 2 * lanes + i / 4 * 2 + i % 2; }
constexpr int zip_high(int i) { return zip_low(i) + pairs; }

// From four lanes per low tone, even part and odd: the low tones, and then their mirrors.
constexpr int quad_of(int i) { return 4 * (i < pairs ? i / 2 : pairs - 1 - i / 2); }
constexpr int even_lane(int i) { return quad_of(i) + i % 2; }
constexpr int odd_lane(int i) { return quad_of(i) + 3 - i % 2; }
constexpr int by_halves(int i) { return (i >= pairs) * lanes + i; }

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

// For each vector of samples in turn, for each subpulse: the sums and the differences.
template <int Subpulses, bool Zipped>
RADCOM_INLINE void fold(const tone_table& table, const cfloat* samples)
{
    const int length = table.length;
    cfloat* folded = table.scratch;
    for (int k = 0; 2 * k < length; k += pairs)
#pragma GCC unroll 8
        for (int i = 0; i < Subpulses; ++i, folded += 2 * pairs) {
            const cfloat* subpulse = samples + i * length;
            const vfloat early = load_first(subpulse + k, 2 * length);
            const vfloat late = load_mirrored(subpulse, length, k);
            const vfloat sums = early + late, differences = early - late;
            store(folded, Zipped ? shuffle<zip_low>(sums, differences) : sums);
            store(folded + pairs, Zipped ? shuffle<zip_high>(sums, differences) : differences);
        }

    // Makes the compiler broadcast from memory, which is free, and not by shuffling registers.
    asm volatile("" ::: "memory");
}

// Rows have margins, since the last low tones and their mirrors may overlap or overrun.
using tone_row = float[2 * (max_direct_tones + 2 * pairs)];

// The even and odd parts of a vector of low tones give those tones and their mirrors.
template <int Subpulses, bool Zipped>
RADCOM_INLINE void sum_tones(const tone_table& table, int low, const cfloat* upcoming,
                             tone_row* rows)
{
    const int tones = table.tones, stride = padded(tones);
    vfloat even[Subpulses], odd[Subpulses];
#pragma GCC unroll 8
    for (int i = 0; i < Subpulses; ++i)
        even[i] = odd[i] = vfloat{};
#pragma GCC unroll 8
    for (int k = 0; k < (table.length + 1) / 2; ++k) {
        // Later pulses usually follow, and a prefetch past the end does no harm. Spread among the
        // products, the requests never wait for one another.
        for (int at = 0; low == 0 && at < 2 * Subpulses; at += cache_line_samples)
            __builtin_prefetch(upcoming + 2 * k * Subpulses + at, 0, 2);
        const vfloat cosines = load(table.values + 2 * k * stride + 2 * low);
        const vfloat sines = load(table.values + (2 * k + 1) * stride + 2 * low);
        const cfloat* folded =
            table.scratch + 2 * (k & -pairs) * Subpulses + (1 + Zipped) * (k & (pairs - 1));
#pragma GCC unroll 8
        for (int i = 0; i < Subpulses; ++i, folded += 2 * pairs)
            if (Zipped) {
                even[i] += splat_quad(folded) * shuffle<zip_low>(cosines, sines);
            } else {
                even[i] += splat_pair(folded) * cosines;
                odd[i] += splat_pair(folded + pairs) * sines;
            }
    }
#pragma GCC unroll 8
    for (int i = 0; i < Subpulses; ++i) {
        float* const row = rows[i] + lanes;
        if (Zipped) {
            const vfloat cells =
                shuffle<even_lane>(even[i], even[i]) +
                shuffle<odd_lane>(even[i], even[i]) * shuffle<by_halves>(splat(1), splat(-1));
            store(row, cells);
            if (tones < pairs)
                std::memcpy(row + 2 * tones - pairs, reinterpret_cast<const float*>(&cells) + pairs,
                            sizeof cells / 2);
        } else {
            const vfloat turned = shuffle<lane::partner>(odd[i], odd[i]), high = even[i] - turned;
            store(row + 2 * (tones - low - pairs), shuffle<mirrored>(high, high));
            store(row + 2 * low, even[i] + turned);
        }
    }
}

// Several subpulses at once share each table row, and hide the latency of the sums.
template <int Subpulses, bool Zipped>
RADCOM_INLINE void correlate_subpulses(const tone_table& table, const cfloat* samples,
                                       const cfloat* weights, bool add, cfloat* out)
{
    const int tones = table.tones;
    fold<Subpulses, Zipped>(table, samples);
    alignas(64) tone_row rows[Subpulses];
    for (int low = 0; 2 * low < tones; low += pairs)
        sum_tones<Subpulses, Zipped>(table, low, samples + prefetch_samples, rows);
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

template <bool Zipped>
RADCOM_INLINE void correlate_pulse(const tone_table table, const cfloat* samples,
                                   const cfloat* weights, bool add, cfloat* out)
{
    // Two sums for each subpulse must fit in the registers, of which AVX-512 has twice as many.
    constexpr int at_once = lanes == 16 ? subpulses_at_once : subpulses_at_once / 2;
    const int tones = table.tones, length = table.length, grouped = tones / at_once * at_once;
    for (int first = 0; first < grouped; first += at_once)
        correlate_subpulses<at_once, Zipped>(table, samples + first * length, weights, add,
                                             out + first * tones);
    for (int first = grouped; first < tones; ++first)
        correlate_subpulses<1, Zipped>(table, samples + first * length, weights, add,
                                       out + first * tones);
}

} // namespace

void correlate_centred(const tone_table& table, const cfloat* samples, const cfloat* weights,
                       bool add, cfloat* out)
{
    // The same code with the most used sizes as constants, which unrolls all its loops.
    if (table.tones == 8 && table.length == 16)
        correlate_pulse<8 <= pairs>({8, 16, table.values, table.centres, table.scratch}, samples,
                                    weights, add, out);
    else if (table.tones == 16 && table.length == 32)
        correlate_pulse<false>({16, 32, table.values, table.centres, table.scratch}, samples,
                               weights, add, out);
    else if (table.tones <= pairs)
        correlate_pulse<true>(table, samples, weights, add, out);
    else
        correlate_pulse<false>(table, samples, weights, add, out);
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

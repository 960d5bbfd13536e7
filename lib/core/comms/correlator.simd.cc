#include "core/comms/correlator.h"
#include "core/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

constexpr int pairs = lanes / 2;

inline void put(vfloat value, vfloat weights, bool add, cfloat* out, int floats)
{
    const vfloat product = complex_product(value, weights);
    store_first(out, add ? product + load_first(out, floats) : product, floats);
}

constexpr int mirrored(int i) { return lanes - 2 - (i & ~1) + (i & 1); }

inline vfloat load_mirrored(const cfloat* subpulse, int length, int k)
{
    if (length >= pairs) {
        const vfloat values = load(subpulse + length - k - pairs);
        return shuffle<mirrored>(values, values);
    }
    return gather_pairs([&](int i) { return subpulse + vmax(length - 1 - i, 0); });
}

// For each vector of samples in turn: the sums and then the differences of every subpulse.
template <int Subpulses>
inline void fold(const cfloat* samples, int length, int pulse_length, cfloat* folded)
{
    for (int k = 0; 2 * k < length; k += pairs)
#pragma GCC unroll 4
        for (int i = 0; i < Subpulses; ++i, folded += 2 * pairs) {
            const cfloat* subpulse = samples + i * length;
            // The next pulse usually follows; a prefetch past the end does no harm.
            __builtin_prefetch(subpulse + pulse_length + 2 * k);
            __builtin_prefetch(subpulse + pulse_length + 2 * k + pairs);
            const vfloat early = load_first(subpulse + k, 2 * length);
            const vfloat late = load_mirrored(subpulse, length, k);
            store(folded, early + late);
            store(folded + pairs, early - late);
        }
}

// Several subpulses and tone vectors at once share their loads, and hide the latency of the sums.
template <int Subpulses, int Vectors>
inline void correlate_tones(const tone_table& table, int first_tone, const cfloat* weights,
                            bool add, cfloat* out)
{
    const int tones = table.tones, half = (table.length + 1) / 2, stride = table.stride;
    vfloat with_cosine[Subpulses * Vectors], with_sine[Subpulses * Vectors];
#pragma GCC unroll 8
    for (int cell = 0; cell < Subpulses * Vectors; ++cell)
        with_cosine[cell] = with_sine[cell] = vfloat{};
    const float* row = table.values + 2 * first_tone;
    for (int k = 0; k < half; ++k, row += 2 * stride) {
        const cfloat* folded = table.scratch + (k & -pairs) * 2 * Subpulses + (k & (pairs - 1));
#pragma GCC unroll 8
        for (int cell = 0; cell < Subpulses * Vectors; ++cell) {
            const int i = cell / Vectors, lane = cell % Vectors * lanes;
            with_cosine[cell] += splat_pair(folded + 2 * i * pairs) * load(row + lane);
            with_sine[cell] += splat_pair(folded + (2 * i + 1) * pairs) * load(row + stride + lane);
        }
    }
#pragma GCC unroll 2
    for (int v = 0; v < Vectors; ++v) {
        const int tone = first_tone + v * pairs, floats = 2 * (tones - tone);
        const vfloat weight =
            complex_product(load_first(weights + tone, floats), load(table.centres + tone));
#pragma GCC unroll 4
        for (int i = 0; i < Subpulses; ++i)
            put(with_cosine[i * Vectors + v] + times_j(with_sine[i * Vectors + v]), weight, add,
                out + i * tones + tone, floats);
    }
}

template <int Subpulses>
inline void correlate_subpulses(const tone_table& table, int first, const cfloat* samples,
                                const cfloat* weights, bool add, cfloat* out)
{
    fold<Subpulses>(samples + first * table.length, table.length, table.tones * table.length,
                    table.scratch);
    int tone = 0;
    // Only AVX-512 has the registers for sixteen sums.
    for (; lanes == 16 && tone + pairs < table.tones; tone += 2 * pairs)
        correlate_tones<Subpulses, 2>(table, tone, weights, add, out + first * table.tones);
    for (; tone < table.tones; tone += pairs)
        correlate_tones<Subpulses, 1>(table, tone, weights, add, out + first * table.tones);
}

} // namespace

void correlate_directly(const tone_table& table, const cfloat* samples, const cfloat* weights,
                        bool add, cfloat* out)
{
    int subpulse = 0;
    for (; subpulse + subpulses_at_once <= table.tones; subpulse += subpulses_at_once)
        correlate_subpulses<subpulses_at_once>(table, subpulse, samples, weights, add, out);
    for (; subpulse < table.tones; ++subpulse)
        correlate_subpulses<1>(table, subpulse, samples, weights, add, out);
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

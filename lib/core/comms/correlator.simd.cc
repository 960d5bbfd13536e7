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

// Several subpulses at once share each table row, and keep enough sums in flight to hide latency.
template <int Subpulses>
inline void correlate_group(const tone_table& table, const cfloat* samples, const cfloat* weights,
                            bool add, cfloat* out)
{
    const int tones = table.tones, length = table.length, stride = table.stride;
    for (int tone = 0; tone < tones; tone += pairs) {
        vfloat with_cosine[Subpulses] = {}, with_sine[Subpulses] = {};
        const float* row = table.values + 2 * tone;
        for (int k = 0; k < length; ++k, row += 2 * stride) {
            const vfloat cosines = load(row), sines = load(row + stride);
#pragma GCC unroll 8
            for (int i = 0; i < Subpulses; ++i) {
                const vfloat sample = splat_pair(samples + i * length + k);
                with_cosine[i] += sample * cosines;
                with_sine[i] += sample * sines;
            }
        }
        const int floats = 2 * (tones - tone);
        const vfloat weight = load_first(weights + tone, floats);
#pragma GCC unroll 8
        for (int i = 0; i < Subpulses; ++i)
            put(with_cosine[i] + times_j(with_sine[i]), weight, add, out + i * tones + tone,
                floats);
    }
}

} // namespace

void correlate_directly(const tone_table& table, const cfloat* samples, const cfloat* weights,
                        bool add, cfloat* out)
{
    int l = 0;
    for (; l + 4 <= table.tones; l += 4)
        correlate_group<4>(table, samples + l * table.length, weights, add, out + l * table.tones);
    for (; l < table.tones; ++l)
        correlate_group<1>(table, samples + l * table.length, weights, add, out + l * table.tones);
}

void weigh_bins(const cfloat* bins, int step, const cfloat* weights, int count, bool add,
                cfloat* out)
{
    for (int i = 0; i < count; i += pairs) {
        const int floats = 2 * (count - i);
        vlong values{};
        if (step == 1)
            values = (vlong)load_first(bins + i, floats);
        else
            for (int pair = 0; pair < pairs && i + pair < count; ++pair)
                values[pair] = load<int64_t>(bins + (i + pair) * step);
        put((vfloat)values, load_first(weights + i, floats), add, out + i, floats);
    }
}

} // namespace gr::radcom::RADCOM_ISA

#include "core/waveform/resampler.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{

constexpr int pairs = lanes / 2;

void resample_run(const cfloat* in, const float* row, float between, cfloat* out)
{
    float taps[resampler_taps];
    for (int i = 0; i < resampler_taps; i += lanes)
        store(taps + i, load(row + i) + between * (load(row + resampler_taps + i) - load(row + i)));
    // Taps a vector apart meet the same samples, which are then loaded only once.
    constexpr int vectors = 8, steps = resampler_taps / pairs;
    for (int n = 0; n < resampler_run; n += vectors * pairs) {
        vfloat sums[vectors] = {};
        for (int i = 0; i < pairs; ++i) {
#pragma GCC unroll 32
            for (int at = 0; at < vectors + steps - 1; ++at) {
                const vfloat samples = load(in + n + i + at * pairs);
#pragma GCC unroll 8
                for (int sum = 0; sum < vectors; ++sum)
                    if (at >= sum && at - sum < steps)
                        sums[sum] += samples * taps[i + (at - sum) * pairs];
            }
        }
#pragma GCC unroll 8
        for (int sum = 0; sum < vectors; ++sum)
            store(out + n + sum * pairs, sums[sum]);
    }
}

void turn_run(const cfloat* in, const cfloat* turns, cfloat factor, int count, cfloat* out)
{
    const vfloat factors = splat_pair(&factor);
    for (int i = 0; i < count; i += pairs) {
        const int floats = 2 * (count - i);
        const vfloat turn = complex_product(load_first(turns + i, floats), factors);
        store_first(out + i, complex_product(load_first(in + i, floats), turn), floats);
    }
}

} // namespace gr::radcom::RADCOM_ISA

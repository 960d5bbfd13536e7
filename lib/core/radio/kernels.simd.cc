#include "core/radio/kernels.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{

void shift_samples(const float* in, const float* taps, int floats, float* out)
{
    int i = 0;
    for (; i + lanes <= floats; i += lanes) {
        vfloat even{}, odd{};
#pragma GCC unroll 8
        for (int k = 0; k < shift_taps; k += 2) {
            even += load(in + i + 2 * k) * taps[k];
            odd += load(in + i + 2 * k + 2) * taps[k + 1];
        }
        store(out + i, even + odd);
    }
    for (; i < floats; ++i) {
        out[i] = 0;
        for (int k = 0; k < shift_taps; ++k)
            out[i] += in[i + 2 * k] * taps[k];
    }
}

float largest_magnitude(const float* values, int count)
{
    vfloat largest{};
    for (int i = 0; i < count; i += lanes)
        largest = vmax(vabs(load_first(values + i, count - i)), largest);
    float result = 0;
    for (int lane = 0; lane < lanes; ++lane)
        result = vmax(largest[lane], result);
    return result;
}

} // namespace gr::radcom::RADCOM_ISA

#include "core/link/pulse_reader.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{

void interpolate_and_rotate(const cfloat* in, const float* taps, const cfloat* rotation,
                            cfloat factor, int count, cfloat* out)
{
    const vfloat factors = splat_pair(&factor);
    vfloat weights[interpolator_taps];
    for (int i = 0; i < interpolator_taps; ++i)
        weights[i] = splat(taps[i]);
    const auto one_vector = [&](int n, int floats) __attribute__((always_inline)) {
        vfloat sums[2] = {};
#pragma GCC unroll 12
        for (int i = 0; i < interpolator_taps; ++i)
            sums[i % 2] += load_first(in + n + i, floats) * weights[i];
        const vfloat turn = complex_product(load_first(rotation + n, floats), factors);
        store_first(out + n, complex_product(sums[0] + sums[1], turn), floats);
    };
    int n = 0;
    for (; n + lanes / 2 <= count; n += lanes / 2)
        one_vector(n, lanes);
    if (n < count)
        one_vector(n, 2 * (count - n));
}

} // namespace gr::radcom::RADCOM_ISA

#include "core/link/pulse_reader.h"
#include "core/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{

void interpolate_and_rotate(const cfloat* in, const float* taps, cfloat dc, const cfloat* rotation,
                            cfloat factor, int count, cfloat* out)
{
    const vfloat offset = splat_pair(&dc), factors = splat_pair(&factor);
    for (int n = 0; n < count; n += lanes / 2) {
        const int floats = 2 * (count - n);
        vfloat sum = -offset;
#pragma GCC unroll 12
        for (int i = 0; i < interpolator_taps; ++i)
            sum += load_first(in + n + i, floats) * taps[i];
        const vfloat turn = complex_product(load_first(rotation + n, floats), factors);
        store_first(out + n, complex_product(sum, turn), floats);
    }
}

} // namespace gr::radcom::RADCOM_ISA

#include "core/waveform/modulator.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{

void scale_samples(const cfloat* in, cfloat factor, int count, cfloat* out)
{
    const vfloat factors = splat_pair(&factor);
    for (int i = 0; i < count; i += lanes / 2) {
        // The tail takes the same arithmetic, so no sample depends on where a buffer was cut.
        const int floats = 2 * (count - i);
        store_first(out + i, complex_product(load_first(in + i, floats), factors), floats);
    }
}

} // namespace gr::radcom::RADCOM_ISA

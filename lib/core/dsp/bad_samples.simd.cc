#include "core/dsp/bad_samples.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{

bad_counts copy_valid(const cfloat* from, size_t count, float limit, cfloat* to)
{
    // Checking whole runs keeps the test out of the usual path.
    constexpr int run = 4 * lanes;
    size_t i = 0;
    for (; i + run <= count; i += run) {
        vint good = ~vint{};
#pragma GCC unroll 8
        for (int k = 0; k < run; k += lanes / 2) {
            const vfloat value = load(from + i + k);
            good &= vabs(value) <= limit;
            store(to + i + k, value);
        }
        if (any(~good))
            break;
    }
    bad_counts found{0, 0};
    for (; i < count; i += lanes / 2) {
        const int floats = floats_left(2 * count, 2 * i);
        vfloat value = load_first(from + i, floats);
        const vint bad = ~(vabs(value) <= limit);
        if (any(bad)) {
            const vint either = bad | (vint)shuffle<lane::partner>((vfloat)bad, (vfloat)bad);
            value = (vfloat)((vint)value & ~either);
            for (int k = 0; k < lanes; k++) {
                found.parts += bad[k] != 0;
                found.samples += k % 2 && either[k];
            }
        }
        store_first(to + i, value, floats);
    }
    return found;
}

} // namespace gr::radcom::RADCOM_ISA

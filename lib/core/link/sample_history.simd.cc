#include "core/link/sample_history.h"
#include "core/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{

int copy_finite(const cfloat* in, int count, cfloat* out)
{
    constexpr float limit = 1e16f;
    vint replaced{};
    for (int i = 0; i < count; i += lanes / 2) {
        const vfloat values = load_first(in + i, 2 * (count - i));
        store_first(out + i, vabs(values) < limit ? values : vfloat{}, 2 * (count - i));
        replaced = vabs(values) < limit ? replaced : replaced + 1;
    }
    int total = 0;
    for (int lane = 0; lane < lanes; ++lane)
        total += replaced[lane];
    return total;
}

} // namespace gr::radcom::RADCOM_ISA

#include "core/link/interference_filter.h"
#include "core/link/pair_vectors.h"

namespace gr::radcom::RADCOM_ISA
{

sample_moments moments_of(const cfloat* samples, int count)
{
    // Scaled first, so that the sum of squares stays within the range of a float.
    const float scale = 1.0f / count;
    vfloat sums{}, powers{};
    for (int i = 0; i < count; i += lanes) {
        const vfloat a = load(samples + i), b = load(samples + i + lanes / 2);
        sums += a + b;
        powers += (a * a + b * b) * scale;
    }
    const pair_sum mean = sum_pairs(sums * scale);
    return {{mean.first, mean.second}, total(powers)};
}

} // namespace gr::radcom::RADCOM_ISA

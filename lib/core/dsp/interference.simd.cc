#include "core/dsp/interference.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

// Lane i of the result is the sum of squares over run i, once Runs is `lanes`. Adding by pairs
// shares the sums across lanes among the runs.
template <int Runs>
RADCOM_INLINE vfloat run_sums(const cfloat* samples, size_t first, size_t last)
{
    if constexpr (Runs == 1) {
        const cfloat* run = samples + vmin(first, last) * burst_run;
        vfloat sum{};
#pragma GCC unroll 16
        for (int k = 0; k < burst_run; k += lanes / 2)
            sum += load(run + k) * load(run + k);
        return sum;
    } else {
        const vfloat a = run_sums<Runs / 2>(samples, first, last);
        const vfloat b = run_sums<Runs / 2>(samples, first + Runs / 2, last);
        return shuffle<lane::even>(a, b) + shuffle<lane::odd>(a, b);
    }
}

} // namespace

void run_powers(const cfloat* samples, size_t runs, float* powers)
{
    for (size_t run = 0; run < runs; run += lanes)
        store_first(powers + run, run_sums<lanes>(samples, run, runs - 1) * (1.0f / burst_run),
                    floats_left(runs, run));
}

} // namespace gr::radcom::RADCOM_ISA

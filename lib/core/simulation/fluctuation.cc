#include "core/simulation/fluctuation.h"

#include "core/dsp/splitmix.h"

#include <boost/random/normal_distribution.hpp>
#include <cmath>

namespace gr::radcom
{
namespace
{

// Independent draws are blended by 1 / (1 + u^2), whose spectrum is exponential. Tapered to end at
// 12, it has this RMS frequency and this energy. This many draws to a unit keep the power steady.
constexpr double rms_frequency = 0.11789, kernel_energy = 1.50757, draws_per_unit = 1.5;

} // namespace

fluctuation::fluctuation(uint64_t seed, double seconds)
    : d_seed(splitmix64{seed}()), d_draw_s(seconds * rms_frequency / 0.274 / draws_per_unit)
{
}

cdouble fluctuation::at(double time_s)
{
    const double position = std::fmod(time_s / d_draw_s, 1e15) + blended;
    const int64_t end = int64_t(position) + blended / 2 + 1;
    cdouble sum = 0;
    for (int64_t n = end - blended; n < end; n++) {
        cdouble& draw = d_draws[n % blended];
        if (n >= d_end || n < d_end - blended) {
            splitmix64 bits{splitmix64{d_seed + n}()};
            boost::random::normal_distribution<double> normal(0, M_SQRT1_2);
            draw = {normal(bits), normal(bits)};
        }
        const double away = (n - position) * (n - position);
        const double edge = 1 - away / (blended * blended / 4), taper = edge * edge;
        sum += draw * (taper * taper / (1 + away / (draws_per_unit * draws_per_unit)));
    }
    d_end = end;
    return sum / std::sqrt(kernel_energy * draws_per_unit);
}

} // namespace gr::radcom

#include "core/simulation/crystal.h"

#include "core/dsp/checks.h"

#include <boost/random/normal_distribution.hpp>
#include <cmath>

namespace gr::radcom
{
namespace
{

// With ten processes, the noise is flicker from 0.1 ms to half a minute.
constexpr double shortest_s = 1e-4, ratio = 4;

} // namespace

crystal::crystal(double ppm, double allan_deviation, double step_s, uint64_t seed)
    : d_offset(1e-6 * in_range("clock_offset_ppm", ppm, -1000, 1000)), d_random{~seed}
{
    // A density h / f has the Allan variance 2 ln 2 h, and the variance h ln(ratio) in each band.
    const double deviation = in_range("allan_deviation", allan_deviation, 0, 1e-6) *
                             std::sqrt(std::log(ratio) / (2 * std::log(2.0)));
    double time_s = shortest_s;
    for (process& each : d_processes) {
        each.kept = std::exp(-step_s / time_s);
        each.fresh = deviation * std::sqrt(1 - each.kept * each.kept);
        each.value = deviation * normal();
        time_s *= ratio;
    }
}

double crystal::normal() { return boost::random::normal_distribution<double>()(d_random); }

double crystal::step()
{
    double error = d_offset;
    for (process& each : d_processes)
        error += each.value = each.kept * each.value + each.fresh * normal();
    return error;
}

} // namespace gr::radcom

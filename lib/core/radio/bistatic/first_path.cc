#include "core/radio/bistatic/first_path.h"

#include "core/dsp/fractional_delay.h"
#include "core/dsp/peak.h"

#include <algorithm>
#include <numeric>

namespace gr::radcom
{
namespace
{

constexpr int steps_per_tap = 8;
// A path counts from 30 dB under the strongest, and from 13 dB
// over the median, which noise reaches at one delay in a million.
constexpr double weakest_path = 1e-3, over_median = 20;
constexpr double negligible_share = 3e-3;
// A Gaussian of this deviation in samples hides the ringing of the filters' edges.
constexpr double taper = 0.8;
// What is left of it is at most this part of a path's amplitude, over the distance in samples.
constexpr double ringing = 0.3;

std::vector<double> smooth_powers(const std::vector<cfloat>& response, int taps)
{
    constexpr int reach = 4;
    std::vector<double> powers(taps * steps_per_tap);
    for (size_t step = 0; step < powers.size(); ++step)
        for (size_t channel = 0; channel < response.size(); channel += taps) {
            const int nearest = step / steps_per_tap;
            cdouble sum = 0;
            for (int tap = std::max(nearest - reach, 0); tap <= std::min(nearest + reach, taps - 1);
                 ++tap) {
                const double off = (tap - double(step) / steps_per_tap) / taper;
                sum += cdouble(response[channel + tap]) * std::exp(-off * off / 2);
            }
            powers[step] += std::norm(sum);
        }
    return powers;
}

bool stands_clear(const std::vector<double>& powers, size_t at)
{
    for (size_t other = 0; other < powers.size(); ++other) {
        const double share = ringing * steps_per_tap / (double(other) - at);
        if (std::abs(share) < ringing && powers[at] < share * share * powers[other])
            return false;
    }
    return true;
}

} // namespace

first_path find_first_path(const std::vector<cfloat>& response, int taps)
{
    const std::vector<double> powers = smooth_powers(response, taps);
    std::vector<double> sorted = powers;
    std::sort(sorted.begin(), sorted.end());
    // In a scene that fills half of the taps, the lower quartile is still noise.
    const double noise = 2.4 * sorted[sorted.size() / 4];
    const double least =
        std::min(std::max(weakest_path * sorted.back(), over_median * noise), sorted.back());

    first_path found;
    double first = 0, other = weakest_path * sorted.back();
    for (size_t i = 1; i + 1 < powers.size(); ++i) {
        if (powers[i] < least || powers[i] <= powers[i - 1] || powers[i] < powers[i + 1] ||
            !stands_clear(powers, i))
            continue;
        if (first > 0) {
            other = std::max(other, powers[i]);
            continue;
        }
        first = powers[i];
        found.tap = (i + parabola_top(powers[i - 1], powers[i], powers[i + 1])) / steps_per_tap;
    }
    found.lead = first > 0 ? first / other : 0;

    double beyond = negligible_share * std::accumulate(powers.begin(), powers.end(), 0.0);
    size_t end = powers.size();
    for (; end > 0 && beyond > 0; --end)
        beyond -= powers[end - 1] > over_median * noise ? powers[end - 1] : 0;
    found.last_tap = end / steps_per_tap;
    return found;
}

std::vector<cfloat> shifted_response(const std::vector<cfloat>& response, int taps, double from,
                                     int new_taps)
{
    const interpolator<48> shift(from);
    std::vector<cfloat> shifted;
    for (size_t channel = 0; channel < response.size(); channel += taps)
        for (int tap = 0; tap < new_taps; ++tap) {
            cfloat& sum = shifted.emplace_back();
            for (size_t i = 0; i < shift.taps.size(); ++i)
                if (const int source = tap + shift.first + i; source >= 0 && source < taps)
                    sum += shift.taps[i] * response[channel + source];
        }
    return shifted;
}

} // namespace gr::radcom

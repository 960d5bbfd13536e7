#include "core/link/multipath.h"

#include "core/dsp/checks.h"

#include <algorithm>
#include <numeric>
#include <volk/volk.h>

namespace gr::radcom
{
namespace
{

// A straight line stays within -70 dB of a ray that turns by this many radians.
constexpr double turn_per_span = 0.05;
constexpr int longest_span = 4096;

} // namespace

multipath::multipath(multipath_rays rays, double doppler, std::vector<cfloat> responses)
    : d_rays(std::move(rays))
{
    require(d_rays.antennas > 0 && d_rays.paths > 0 &&
                d_rays.gains.size() == d_rays.shifts.size() &&
                d_rays.gains.size() % (d_rays.antennas * d_rays.paths) == 0,
            "each antenna and path needs the same number of rays");
    set_responses(std::move(responses));
    set_doppler(doppler);
}

void multipath::set_doppler(double doppler)
{
    turn_rays(d_position - d_span);
    d_doppler = in_range("the Doppler shift in cycles per sample", doppler, 0, 0.5);
    d_span = std::clamp<double>(turn_per_span / (two_pi * doppler), 1, longest_span);
    d_turns.clear();
    for (double shift : d_rays.shifts)
        d_turns.push_back(std::polar(1.0, two_pi * doppler * shift * d_span));
    restart_span();
}

void multipath::set_responses(std::vector<cfloat> responses)
{
    require(!responses.empty() && responses.size() % d_rays.paths == 0,
            "each path needs a response of the same length");
    d_responses = std::move(responses);
    // The samples kept are the latest, and any more that longer responses need are zeros.
    std::reverse(d_samples.begin(), d_samples.end());
    d_samples.resize(taps() - 1);
    std::reverse(d_samples.begin(), d_samples.end());
    turn_rays(d_position - d_span);
    restart_span();
}

void multipath::clear() { std::fill(d_samples.begin(), d_samples.end(), 0); }

void multipath::turn_rays(int samples)
{
    for (size_t ray = 0; ray < d_rays.gains.size(); ++ray)
        d_rays.gains[ray] *= std::polar(1.0, two_pi * d_doppler * d_rays.shifts[ray] * samples);
}

void multipath::sum_taps(std::vector<cfloat>& sums) const
{
    const int length = taps(), rays = d_rays.gains.size() / (antennas() * d_rays.paths);
    sums.assign(antennas() * length, 0);
    auto ray = d_rays.gains.begin();
    for (int antenna = 0; antenna < antennas(); ++antenna) {
        cfloat* const row = &sums[antenna * length];
        for (int path = 0; path < d_rays.paths; ++path, ray += rays) {
            const cfloat gain(std::accumulate(ray, ray + rays, cdouble()));
            for (int tap = 0; tap < length; ++tap)
                row[tap] += gain * d_responses[path * length + tap];
        }
        std::reverse(row, row + length);
    }
}

// With the rays as they are at the next sample.
void multipath::restart_span()
{
    sum_taps(d_late_taps);
    d_position = d_span;
}

void multipath::begin_span()
{
    for (size_t ray = 0; ray < d_turns.size(); ++ray)
        d_rays.gains[ray] *= d_turns[ray];
    std::swap(d_early_taps, d_late_taps);
    sum_taps(d_late_taps);
    d_position = 0;
}

void multipath::filter(const cfloat* in, int count, cfloat* const* outputs)
{
    const int length = taps();
    d_samples.resize(length - 1 + count);
    if (in)
        std::copy_n(in, count, d_samples.begin() + length - 1);
    for (int n = 0; n < count; ++n, ++d_position) {
        if (d_position == d_span)
            begin_span();
        for (int antenna = 0; antenna < antennas(); ++antenna) {
            const auto through = [&](const std::vector<cfloat>& taps) {
                cfloat sum;
                volk_32fc_x2_dot_prod_32fc_u(&sum, &d_samples[n], &taps[antenna * length], length);
                return sum;
            };
            cfloat& out = outputs[antenna][n] = through(d_early_taps);
            if (d_doppler > 0)
                out += (through(d_late_taps) - out) * (float(d_position) / d_span);
        }
    }
    d_samples.erase(d_samples.begin(), d_samples.begin() + count);
}

} // namespace gr::radcom

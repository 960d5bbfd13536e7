#include "core/radar/echo_field.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{

namespace
{

constexpr int fewest_delays = 128, cancelled_beyond = 96, searched_beyond = 16;

// Clutter beyond the map still smears into it, so even a small map is cancelled out to a kilometre.
int end_lag(const geometry& layout, bool cancelled)
{
    constexpr double clutter_m = 1000, most_for_clutter = 992;
    const int clutter = cancelled ? std::min(clutter_m / layout.range_m(1), most_for_clutter) : 0;
    return std::max(std::max(layout.delays, fewest_delays) + cancelled_beyond, clutter);
}

int sampled_pulses(const geometry& layout, int lags)
{
    constexpr int fewest = 256, samples_per_tap = 256;
    return std::min(layout.pulses, std::max(fewest, samples_per_tap * lags / layout.pulse_length));
}

} // namespace

echo_field::echo_field(const geometry& layout, const std::string& window, bool cancelled)
    : layout(layout), lags(end_lag(layout, cancelled) - first_lag),
      searched(std::max(layout.delays, fewest_delays) + searched_beyond - first_searched),
      doppler(layout.pulses, window), profiles(lags, layout.pulses),
      d_sample(cancelled ? sampled_pulses(layout, lags) : layout.pulses, window),
      d_power(searched * power_step()), d_stale(searched, true)
{
}

std::vector<cfloat> echo_field::sample_mean(matched_filter& filter, const cfloat* sent,
                                            const cfloat* echo, bool conjugate_echo) const
{
    const int pulses = d_sample.pulses(), start = (layout.pulses - pulses) / 2 * layout.period;
    std::vector<cfloat> profile = filter.summed(sent + start, echo + start, layout.period, pulses,
                                                d_sample.weights(), conjugate_echo);
    for (cfloat& value : profile)
        value /= pulses;
    return profile;
}

double echo_field::sample_noise(double map_noise) const
{
    return map_noise / doppler.noise_gain() * d_sample.noise_gain() /
           std::pow(d_sample.pulses(), 2);
}

void echo_field::measure_pulses(matched_filter& filter, const cfloat* sent)
{
    autocorrelation = sample_mean(filter, sent, sent);
    // Beyond one subpulse, random data leaves a mean sidelobe of under one in tones times pulses.
    const double by_chance =
        std::max(1e-3, 4.0 * layout.subpulse_length / layout.pulse_length / d_sample.pulses());
    structured = !layout.permuted;
    for (int lag = layout.subpulse_length; lag < lags; lag++)
        structured |= std::norm(autocorrelation[lag] / autocorrelation[0]) > by_chance;
}

cfloat echo_field::remove_static(int row)
{
    return RADCOM_SIMD(remove_mean)(profiles[row], doppler.weights(), 1.f / layout.pulses,
                                    profiles.width());
}

const float* echo_field::power(int row)
{
    float* values = d_power.data() + row * power_step();
    if (d_stale[row])
        doppler.power(profiles[profile_row(row)], values);
    d_stale[row] = false;
    return values;
}

void echo_field::show_last_spectrum(int row)
{
    doppler.last_power(d_power.data() + row * power_step());
    d_stale[row] = false;
}

void echo_field::remap(int profile)
{
    changed(profile);
    if (const int row = profile - profile_row(0); row >= 0 && row < searched)
        power(row);
}

void echo_field::changed(int row)
{
    row -= profile_row(0);
    if (row >= 0 && row < searched)
        d_stale[row] = true;
}

double echo_field::noise(int first, int end)
{
    constexpr int enough_cells = 1024;
    first = std::max(first, 0), end = std::min(end, searched);
    const int pulses = layout.pulses, stride = (end - first) * pulses / enough_cells | 1;
    std::vector<float> cells;
    for (int cell = first * pulses; cell < end * pulses; cell += stride)
        cells.push_back(power(cell / pulses)[cell % pulses]);
    const auto median = cells.begin() + cells.size() / 2;
    std::nth_element(cells.begin(), median, cells.end());
    return std::max(*median / M_LN2, least_noise());
}

} // namespace gr::radcom

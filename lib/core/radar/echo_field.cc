#include "core/radar/echo_field.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{

// Clutter beyond the map still smears into it, so even a small map is cancelled over this much.
constexpr int fewest_delays = 128, cancelled_beyond = 96, searched_beyond = 16;

echo_field::echo_field(const geometry& layout, const std::string& window)
    : layout(layout), lags(std::max(layout.delays, fewest_delays) + cancelled_beyond - first_lag),
      searched(std::max(layout.delays, fewest_delays) + searched_beyond - first_searched),
      doppler(layout.pulses, window), profiles(lags, layout.pulses),
      d_power(searched * power_step()), d_stale(searched, true)
{
}

std::vector<cfloat> echo_field::remove_static()
{
    std::vector<cfloat> means(lags);
    for (int row = 0; row < lags; row++) {
        means[row] = profiles.product(row, doppler.weights()) / float(layout.pulses);
        profiles.add(row, doppler.ones(), -means[row]);
    }
    all_changed();
    return means;
}

const float* echo_field::power(int row)
{
    if (d_stale[row]) {
        doppler.spectrum(profiles[profile_row(row)]);
        show_last_spectrum(row);
    }
    return d_power.data() + row * power_step();
}

void echo_field::show_last_spectrum(int row)
{
    doppler.power(d_power.data() + row * power_step());
    d_stale[row] = false;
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

#include "core/radar/detect/clutter_map.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// Trees in a gale reach this speed, and the window's sidelobes of strong ones this many rows.
constexpr double fastest_sway_mps = 5;
constexpr int fewest_rows = 16;
// Intervals in the mean: enough to know it to a fifth, and short beside a gust.
constexpr int memory = 32;
// After the first looks, one counts as at most this many times the mean. So a car whose speed
// passes through zero teaches next to nothing, while a rising wind is followed at 1 dB a look.
constexpr int trusted_looks = 4;
constexpr float steepest_rise = 10;
// A mean of this many times the noise may be only noise, which the CFAR has allowed for.
constexpr float only_noise = 3;
// Over the clutter's mean, as for a chance of 1e-9. A mean of few looks may be far too low, and
// `doubt` over their number is added to keep the chance under 1e-2 at first and 1e-5 from the
// fourth on.
constexpr double threshold = 20, doubt = 12;
// Removing phase noise can leave a faint mover an image 6 dB down, on the other side of its own
// cell, and in the leakage's cell a strong mover too. Once in 10,000 times, the logarithms of
// wind's two means differ by `lopsided` over the root of the number of looks.
constexpr float lopsided = 5.7, faint_image = 100;
constexpr int lopsided_looks = 10;

} // namespace

int clutter_map::rows(const geometry& layout)
{
    const double swaying =
        std::max<double>(fastest_sway_mps / layout.velocity_resolution_mps(), fewest_rows);
    return std::min<double>(swaying, (layout.pulses - 1) / 2);
}

clutter_map::clutter_map(const geometry& layout)
    : d_delays(layout.delays), d_rows(rows(layout)), d_row_hz(layout.row_hz),
      d_cell(layout.oversampling), d_mean(cell(d_delays, -d_rows))
{
}

// The least on either side, from the edge of the notch out to `rows`.
float clutter_map::swaying(int delay, int rows) const
{
    float least = INFINITY;
    for (int row = std::min(rows, 2); row <= rows; row++)
        least = std::min({least, d_mean[cell(delay, row)], d_mean[cell(delay, -row)]});
    return least;
}

void clutter_map::sift(interval_result& result)
{
    if (result.near_zero.size() != d_mean.size())
        return;
    d_looks = std::min(d_looks + 1, memory);
    for (size_t i = 0; i < d_mean.size(); i++) {
        const float most =
            d_looks > trusted_looks ? steepest_rise * std::max(d_mean[i], 1.f) : INFINITY;
        d_mean[i] += (std::min(result.near_zero[i], most) - d_mean[i]) / d_looks;
    }

    const double leakage = result.limits.phase_noise_deg > 0 && result.slow.delays > 0
                               ? result.slow.leakage_delay()
                               : -INFINITY;
    const auto explained = [&](const point_echo& echo) {
        const int delay = std::clamp<int>(std::lround(echo.delay), 0, d_delays - 1);
        const int row = std::lround(echo.doppler_hz / d_row_hz);
        if (std::abs(row) > d_rows)
            return false;
        const double level =
            std::min<double>(echo.power / echo.noise, result.near_zero[cell(delay, row)]);
        const float own = d_mean[cell(delay, row)], other = d_mean[cell(delay, -row)];
        const bool may_be_image = other < faint_image || std::abs(echo.delay - leakage) < d_cell;
        if (d_looks >= lopsided_looks && may_be_image &&
            own > other * std::exp(lopsided / std::sqrt(d_looks)))
            return false;
        return level <
               threshold * (1 + doubt / d_looks) * (swaying(delay, std::abs(row)) - only_noise);
    };
    auto& echoes = result.echoes;
    echoes.erase(std::remove_if(echoes.begin(), echoes.end(), explained), echoes.end());
}

} // namespace gr::radcom

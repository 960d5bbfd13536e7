#include "core/radar/detect/antenna_line.h"

#include <gnuradio/radcom/radar_settings.h>

#include "core/dsp/checks.h"
#include "core/dsp/peak.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// Two sources have six unknowns, so three channels fit any echo at all.
constexpr int fewest_channels_for_two = 4;
// A second source must be this share of the cell, or it may be an error of calibration.
constexpr double least_share = 0.05;
// What 4 degrees of calibration error leave unexplained.
constexpr double calibration_error = 0.005;

double degrees(double sine) { return std::asin(std::clamp(sine, -1.0, 1.0)) * 180 / M_PI; }

// One cell's calibrated amplitudes, each with the inverse of its noise variance.
struct snapshot {
    std::vector<cdouble> values;
    std::vector<double> weights;

    // The weighted inner product with a wave whose phase rises by `step` from channel to channel.
    template <class Value>
    cdouble steer(double step, Value&& value) const
    {
        const cdouble turn = std::polar(1.0, -step);
        cdouble sum = 0;
        for (size_t k = weights.size(); k-- > 0;)
            sum = sum * turn + weights[k] * value(k);
        return sum;
    }
    cdouble beam(double step) const
    {
        return steer(step, [&](size_t k) { return values[k]; });
    }
    cdouble overlap(double step) const
    {
        return steer(step, [](size_t) { return 1.0; });
    }
    double weight() const { return overlap(0).real(); }
    double energy() const
    {
        return steer(0, [&](size_t k) { return std::norm(values[k]); }).real();
    }

    // The energy that one wave explains, and that two do.
    double explained(double step) const { return std::norm(beam(step)) / weight(); }
    double explained(double step, double other) const
    {
        const cdouble shared = overlap(step - other) / weight();
        const double apart = weight() * (1 - std::norm(shared));
        return explained(other) +
               std::norm(beam(step) - shared * beam(other)) / (apart + 1e-9 * weight());
    }
    // The energy of the first of two waves.
    double own_energy(double step, double other) const
    {
        const double apart = 1 - std::norm(overlap(step - other) / weight());
        return (explained(step, other) - explained(other)) / (apart + 1e-9);
    }

    template <class Power>
    double best_step(Power&& power) const
    {
        const int points = 8 * weights.size();
        double best = 0;
        for (int i = 1; i < points; i++)
            if (const double step = 2 * M_PI * i / points; power(step) > power(best))
                best = step;
        return std::remainder(refine_peak(power, best, M_PI / weights.size()), 2 * M_PI);
    }

    // The Cramer-Rao bound of the step, for a wave of this energy.
    double step_variance(double wave_energy) const
    {
        const double middle = steer(0, [](size_t k) { return double(k); }).real() / weight();
        const double spread = steer(0, [&](size_t k) { return std::pow(k - middle, 2); }).real();
        return weight() / (2 * spread * wave_energy + 1e-300);
    }
};

// What noise alone leaves of a fit, in all but about one cell in 10,000.
double noise_allowance(int channels, int sources) { return 8 + 1.7 * (channels - 1.5 * sources); }

} // namespace

double bearing::angle_deg() const { return degrees(sine); }

double bearing::angle_std_deg() const
{
    const double middle = std::clamp(sine, -1.0, 1.0), deviation = std::sqrt(variance);
    return (degrees(middle + deviation) - degrees(middle - deviation)) / 2;
}

antenna_line::antenna_line(int64_t channels, double spacing, std::vector<cdouble> gains)
    : d_spacing(
          in_range("spacing", spacing, radar_settings::min_spacing, radar_settings::max_spacing)),
      d_calibrated(!gains.empty()), d_gains(std::move(gains))
{
    in_range("channels", channels, 1, radar_settings::max_channels);
    if (!d_calibrated)
        d_gains.assign(channels, 1);
    require(int64_t(d_gains.size()) == channels, "channel_gains must have one gain for each of ",
            channels, " channels, not ", d_gains.size());
    for (const cdouble gain : d_gains)
        in_range("the size of each of channel_gains", std::abs(gain), 1e-6, 1e6);
}

double antenna_line::unambiguous_angle_deg() const { return degrees(0.5 / d_spacing); }

std::vector<antenna_line::source> antenna_line::locate(const std::vector<channel_echo>& echo) const
{
    if (channels() == 1)
        return {{{}, 1}};
    snapshot cell;
    for (int k = 0; k < channels(); k++) {
        cell.values.push_back(echo[k].amplitude / d_gains[k]);
        // A channel with no noise at all is not connected.
        cell.weights.push_back(echo[k].variance > 0 ? std::norm(d_gains[k]) / echo[k].variance : 0);
    }
    const double energy = cell.energy();
    if (!(energy > 0 && std::isfinite(energy)))
        return {{{}, 1}};
    const auto direction = [&](double step, double step_variance) {
        const double scale = 2 * M_PI * d_spacing;
        return bearing{step / scale, std::min(step_variance, M_PI * M_PI / 3) / (scale * scale)};
    };

    const double step = cell.best_step([&](double at) { return cell.explained(at); });
    const double misfit = energy - cell.explained(step);
    const bool fits = misfit < noise_allowance(channels(), 1);
    if (!fits && channels() >= fewest_channels_for_two && misfit > least_share * energy) {
        double first = step, second = 0;
        for (int round = 0; round < 12; round++) {
            second = cell.best_step([&](double at) { return cell.explained(at, first); });
            first = cell.best_step([&](double at) { return cell.explained(at, second); });
        }
        const double left = energy - cell.explained(first, second);
        const double one = cell.own_energy(first, second), two = cell.own_energy(second, first);
        const bool distinct = std::norm(cell.overlap(first - second) / cell.weight()) < 0.8;
        if (distinct && misfit - left > noise_allowance(channels(), 1) &&
            left < noise_allowance(channels(), 2) + d_calibrated * calibration_error * energy)
            return {{direction(first, 2 * cell.step_variance(one)), one / (one + two)},
                    {direction(second, 2 * cell.step_variance(two)), two / (one + two)}};
    }
    // What the fit leaves beyond the noise disturbs the angle as noise would.
    const double noise = fits ? 1 : misfit / (channels() - 1.5);
    return {{direction(step, noise * cell.step_variance(cell.explained(step))), 1}};
}

} // namespace gr::radcom

#include "core/radar/cancel/movers.h"

#include "core/dsp/peak.h"
#include "core/radar/detect/doppler_map.h"
#include "core/radar/statistics.h"

namespace gr::radcom
{
namespace
{

// Fewer pulses than this cannot tell a mover from the static echo.
constexpr int fewest_pulses = 16;
// Over the noise of its delay (17 dB), which never has such a peak.
constexpr float clear_peak = 50;
// Of the noise per sample. The range sidelobes of a fast echo this weak do no harm.
constexpr double harmless = 0.005;
// Far from an echo, the sidelobes that blanking gives it are below this share of it.
constexpr float far_sidelobe = 1e-3;

} // namespace

movers::movers(spline_fit& splines, doppler_filter& window, const static_scene& scene)
    : d_splines(splines), d_window(window), d_scene(scene)
{
    d_bands.emplace_back(splines);
}

void movers::begin()
{
    d_used = d_window.pulses() >= fewest_pulses;
    d_bands[0].start(0);
}

bool movers::covered(double bins) const
{
    const double samples = d_splines.pulse.layout.interval_samples();
    return std::any_of(d_bands.begin(), d_bands.begin() + d_used, [&](const doppler_band& band) {
        const double width =
            band.cycles() == 0 ? spline_fit::half_width : spline_fit::narrow_half_width;
        return std::abs(bins - band.cycles() * samples) <= std::max(width * d_window.pulses(), 1.0);
    });
}

// Looks at the whole spectrum of each delay that has more energy than its neighbours and the noise.
void movers::open_bands(pulse_rows& profiles, const std::vector<float>& energies, double noise,
                        bool has_phase_noise)
{
    const mean_pulse& pulse = d_splines.pulse;
    const int pulses = d_window.pulses();
    std::vector<float> sorted = energies;
    const double faintest = harmless * noise * std::pow(pulse.peak() * pulses, 2);
    const double least_energy = quantile(sorted, 0.25) + faintest / pulses;
    std::vector<std::pair<float, double>> peaks;
    aligned_vector<float> power(padded(pulses));
    const auto at = [&](int bin) { return power[(bin + pulses / 2 + pulses) % pulses]; };
    std::vector<int> columns(pulses);
    for (int row = 1; row + 1 < pulse.lags; row++) {
        if (energies[row] < std::max<double>({least_energy, energies[row - 1], energies[row + 1]}))
            continue;
        d_window.power(profiles[row], power.data());
        double limit = std::max<double>(clear_peak * median_noise(power.data(), pulses), faintest);
        if (!d_splines.weights().empty())
            limit = std::max<double>(limit, far_sidelobe * energies[row] * pulses);
        const int count = RADCOM_SIMD(cells_above)(power.data(), pulses, limit, columns.data());
        for (int i = 0; i < count; i++) {
            const int bin = columns[i] - pulses / 2;
            // A synthesizer's spur is as strong at the opposite Doppler, and is phase noise.
            const bool spur = has_phase_noise && at(bin) < 2 * at(-bin) &&
                              std::abs(row - d_scene.strongest_row()) <= 1 &&
                              2 * std::abs(bin) + 4 < pulses;
            if (!spur && at(bin) >= std::max(at(bin - 1), at(bin + 1)))
                peaks.emplace_back(at(bin), bin + parabola_top(std::log(at(bin - 1) + 1e-30),
                                                               std::log(at(bin)),
                                                               std::log(at(bin + 1) + 1e-30), 0.5));
        }
    }
    std::sort(peaks.rbegin(), peaks.rend());
    for (const auto& [level, bins] : peaks)
        if (!covered(bins)) {
            if (d_used == d_bands.size())
                d_bands.emplace_back(d_splines);
            d_bands[d_used++].start(bins / pulse.layout.interval_samples());
        }
}

doppler_band::outcome movers::fit(pulse_rows& profiles, double noise, bool has_phase_noise)
{
    if (d_used == 0)
        return {};
    open_bands(profiles, d_bands[0].measure(profiles), noise, has_phase_noise);
    doppler_band::outcome total;
    // The band at zero comes last, so that the fast echoes do not alias into it.
    for (size_t i = 1; i <= d_used; i++) {
        const bool fast = i < d_used;
        doppler_band& band = d_bands[fast ? i : 0];
        if (d_used > 1)
            band.measure(profiles);
        const doppler_band::outcome found = band.fit(has_phase_noise ? &d_scene : nullptr);
        total.power += found.power, total.error += found.error;
        total.newly_found = std::max(total.newly_found, found.newly_found);
        if (fast)
            band.withdraw(profiles);
    }
    return total;
}

void movers::commit(residual& samples, int channel)
{
    for (size_t i = 0; i < d_used; i++)
        d_bands[i].commit(samples, channel);
}

void movers::restore(pulse_rows& profiles)
{
    for (size_t i = 0; i < d_used; i++)
        d_bands[i].restore(profiles);
}

} // namespace gr::radcom

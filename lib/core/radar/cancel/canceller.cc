#include "core/radar/cancel/canceller.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// A sweep gains some 25 dB, and 10 in a short interval, so these reach any echo that floats can
// hold.
constexpr int max_sweeps = 9;
// The range sidelobes that may stay in the samples, as a share of the noise: 0.1 dB, or 1.5 dB
// where another sweep would have to solve for the phase noise again.
constexpr double tolerated = 0.025, tolerated_later = 0.4;
// The phase estimate makes ghosts of an echo that the last sweep missed, some 20 dB below it.
// From an echo under this on the map (35 dB without a window), they seldom pass the threshold.
constexpr double harmless_peak = 3000;

} // namespace

canceller::canceller(mean_pulse& pulse, residual& samples)
    : d_pulse(pulse), d_samples(samples), d_window(pulse.layout.pulses, "hann"), d_splines(pulse),
      d_amplifier(pulse, samples), d_interferers(pulse, samples),
      d_images(pulse, d_window, samples, d_scenes), d_phase_noise(pulse, samples, d_scenes)
{
    for (int channel = 0; channel < samples.channels; channel++)
        d_scenes.emplace_back(pulse, d_window, samples, channel);
    for (const static_scene& scene : d_scenes)
        d_movers.emplace_back(d_splines, d_window, scene);
}

void canceller::cancel(std::vector<pulse_rows>& profiles)
{
    fit_static_scene();
    const double duty = double(d_pulse.layout.pulse_length) / d_pulse.layout.period;
    doppler_band::outcome last{INFINITY, INFINITY};
    double fitted = INFINITY;
    for (int sweep = 1;; sweep++) {
        subtract_echoes(sweep, fitted);
        // These stages would mistake echoes that are still in the samples for their own.
        const bool ready = !d_spared_bursts &&
                           (sweep > 2 || last.error * duty < d_interferers.quietest_noise() / 2);
        if (ready)
            remove_radio_faults();
        make_profiles(profiles);
        const doppler_band::outcome found = fit_movers(
            profiles, (d_has_phase_noise && !ready) || (sweep == 1 && may_hide_phase_noise()));
        const bool stalled = ready && found.power > last.power / 2;
        if (sweep == max_sweeps || stalled || (is_harmless(found) && (ready || !has_faults())))
            break;
        for (int channel = 0; channel < d_samples.channels; channel++)
            d_movers[channel].commit(d_samples, channel);
        fitted = found.power;
        // A sweep that left the faults in is no measure for one that takes them out.
        last = {ready ? found.power : INFINITY, found.error};
    }
    for (int channel = 0; channel < d_samples.channels; channel++) {
        d_movers[channel].restore(profiles[channel]);
        d_scenes[channel].refit(profiles[channel]);
    }
}

bool canceller::is_harmless(const doppler_band::outcome& left) const
{
    const double on_map = left.newly_found * d_pulse.peak() * d_pulse.layout.pulses;
    if (d_removed_phase_noise && on_map > harmless_peak * receiver_noise())
        return false;
    const bool lenient = d_removed_phase_noise && !d_pulse.structured();
    return left.power * d_pulse.smear_share() <
           d_interferers.noise() * (lenient ? tolerated_later : tolerated);
}

// Movers hide it from its measurement. With none, a period is as quiet in its pulse as in its gap.
bool canceller::may_hide_phase_noise() const
{
    const double noise = d_interferers.noise();
    const bool has_gap = 2 * d_pulse.layout.pulse_length <= d_pulse.layout.period;
    return d_scenes[loudest(d_scenes)].power() > noise &&
           (d_has_phase_noise || !has_gap || noise > 1.1 * d_interferers.quietest_noise());
}

bool canceller::has_faults()
{
    return d_has_interference || d_has_phase_noise || d_images.present(d_interferers.noise());
}

void canceller::fit_static_scene()
{
    for (static_scene& scene : d_scenes)
        scene.begin();
    if (const int channel = loudest(d_scenes); d_amplifier.distort(d_scenes[channel], channel)) {
        d_pulse.measure(d_samples.sent.at(0));
        for (static_scene& scene : d_scenes)
            scene.begin();
    }
    for (int channel = 0; channel < d_samples.channels; channel++)
        d_scenes[channel].make_echo(), d_movers[channel].begin();
}

// Leaves the noise, the radio's faults, and what the model still lacks.
void canceller::subtract_echoes(int sweep, double fitted)
{
    float* const powers = d_interferers.empty_powers();
    for (static_scene& scene : d_scenes)
        scene.subtract(powers);
    d_samples.blank_unknown_edges();
    const bool has_carriers = d_interferers.notch_carriers(sweep);
    const bool has_bursts = d_interferers.find_bursts();
    d_has_interference = has_carriers || has_bursts;
    d_spared_bursts = has_bursts && d_interferers.may_be_beats(fitted);
    if (has_bursts && !d_spared_bursts)
        d_interferers.blank_bursts();
    d_has_phase_noise = d_phase_noise.measure(d_interferers.noise());
    d_removed_phase_noise = false;
}

void canceller::remove_radio_faults()
{
    if (d_images.remove(d_interferers.noise())) {
        d_interferers.measure_again();
        d_has_phase_noise = d_phase_noise.measure(d_interferers.noise());
    }
    if ((d_removed_phase_noise = d_has_phase_noise))
        d_phase_noise.remove();
}

// Blanking and the phase estimate weaken echoes as they do the noise; that is made good here.
void canceller::make_profiles(std::vector<pulse_rows>& profiles)
{
    const int channels = d_samples.channels;
    std::vector<float> gains(d_pulse.lags, 1 / d_samples.mean_weight()), boosts(d_pulse.lags);
    for (int row = 0; d_removed_phase_noise && row < d_pulse.lags; row++) {
        boosts[row] = 1 / (1 - d_phase_noise.absorbed(row)) - 1;
        if (channels == 1)
            gains[row] *= 1 + boosts[row];
    }
    for (int channel = 0; channel < channels; channel++)
        d_pulse.correlate(d_samples.sent.at(0), d_samples.left[channel].at(0), profiles[channel],
                          gains.data());
    std::vector<float*> rows(channels);
    for (int row = 0; d_removed_phase_noise && channels > 1 && row < d_pulse.lags; row++) {
        for (int channel = 0; channel < channels; channel++)
            rows[channel] = profiles[channel][row];
        RADCOM_SIMD(boost_rows)(rows.data(), channels, d_phase_noise.direction().data(),
                                boosts[row], profiles[0].width());
    }
}

doppler_band::outcome canceller::fit_movers(std::vector<pulse_rows>& profiles, bool has_phase_noise)
{
    d_splines.weigh(d_samples.pulse_weights());
    doppler_band::outcome mean;
    for (int channel = 0; channel < d_samples.channels; channel++) {
        const doppler_band::outcome found = d_movers[channel].fit(
            profiles[channel], d_interferers.quietest_noise(), has_phase_noise);
        mean.power += found.power / d_samples.channels;
        mean.newly_found = std::max(mean.newly_found, found.newly_found);
        mean.error += found.error / d_samples.channels;
    }
    return mean;
}

double canceller::receiver_noise() const
{
    return std::min(d_interferers.quietest_noise(),
                    d_removed_phase_noise ? d_phase_noise.noise() : INFINITY);
}

} // namespace gr::radcom

#include "core/radar/cancel/canceller.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// A pass gains some 20 dB, so these reach any echo that floats can hold. The later stages are
// dear, and need only mend what their first pass uncovers.
constexpr int max_passes = 8, max_later_passes = 3;
// The smear of the model's errors, as a share of the map's floor. Another pass must promise 0.1 dB,
// or 0.5 dB in a crowd of lines, which would else always take a third. Below the last, the floor is
// mostly something else.
constexpr double tolerated_smear = 0.02, tolerated_in_crowd = 0.12, minor_smear = 0.25;
constexpr int crowd = 12;
// Of the receiver's noise. The smear of a few echoes as weak as this is still tolerated.
constexpr double faintest_line = 0.015;
// Blanking spreads what it chops off an error over no more Doppler than this, for bursts of half a
// millisecond. That is where slow movers are.
constexpr double pedestal_hz = 2000;
// Blanking and the phase estimate make false peaks of an echo that they were not told of, at least
// 20 dB below it. From an echo under this (30 dB), they stay in the noise.
// With several channels the estimate also bends its angle, by as much as noise does at 22 dB.
constexpr double harmless_peak = 1000, harmless_to_angle = 150;

} // namespace

canceller::canceller(mean_pulse& pulse, residual& samples)
    : d_pulse(pulse), d_samples(samples), d_window(pulse.layout.pulses, "hann"),
      d_movers(pulse, d_window, samples, d_scenes), d_interferers(pulse, samples),
      d_distortion(pulse, d_window, samples, d_scenes), d_phase_noise(pulse, samples, d_scenes)
{
    for (int channel = 0; channel < samples.channels; channel++)
        d_scenes.emplace_back(pulse, d_window, samples, channel);
}

// Each stage works on what those before it have left.
void canceller::clean_samples(depth reached)
{
    for (static_scene& scene : d_scenes)
        scene.subtract();
    d_movers.subtract();
    d_samples.blank_unknown_edges();
    d_interferers.notch_carriers();
    d_has_bursts = d_interferers.find_bursts();
    if (d_has_bursts && reached >= depth::bursts)
        d_interferers.blank_bursts();
    if (reached == depth::radio)
        d_distortion.remove(d_interferers.noise());
    d_has_phase_noise = d_phase_noise.measure(d_interferers.noise());
    d_removed_phase_noise = d_has_phase_noise && reached == depth::radio;
    if (d_removed_phase_noise)
        d_phase_noise.remove();
}

// A stage would mistake the echoes that are still in the samples for its own, so it joins in only
// once the earlier ones have done what they can.
canceller::depth canceller::deeper(depth reached)
{
    if (reached == depth::echoes && d_has_bursts)
        return depth::bursts;
    if (reached != depth::radio &&
        (d_has_phase_noise || d_distortion.present(d_interferers.noise())))
        return depth::radio;
    return reached;
}

bool canceller::cancel(std::vector<pulse_rows>& profiles, doppler_map& map)
{
    for (static_scene& scene : d_scenes)
        scene.begin();
    d_movers.clear();

    double floor = 0;
    depth reached = depth::echoes;
    for (int pass = 1, last_pass = max_passes;; pass++) {
        clean_samples(reached);
        make_profiles(profiles);
        const double static_error = refit_static(profiles);
        // The later stages need to know of any echo that can be seen.
        const double faintest =
            d_has_bursts || d_has_phase_noise ? 0 : faintest_line * receiver_noise();
        const movers::errors moving =
            d_movers.refit(profiles, map, {faintest, d_has_phase_noise && !d_removed_phase_noise});
        const bool stalled = pass > 1 && moving.floor > floor;
        floor = moving.floor;

        const double noise = floor / (d_pulse.peak() * d_window.noise_gain());
        const double chopped =
            blanked_share() * d_pulse.layout.samp_rate / d_pulse.layout.period / pedestal_hz;
        const double smear =
            (static_error + moving.power) * (d_pulse.smear_share() + chopped) / noise;
        const double harmless =
            d_removed_phase_noise && d_samples.channels > 1 ? harmless_to_angle : harmless_peak;
        const bool misled =
            (d_removed_phase_noise || blanked_share() > 0.01) && moving.strongest > harmless;
        const double tolerated =
            pass > 1 && d_movers.fitted() >= crowd ? tolerated_in_crowd : tolerated_smear;
        const depth next = smear < minor_smear ? deeper(reached) : reached;
        if (next == reached && (pass >= last_pass || stalled || (smear < tolerated && !misled)))
            break;
        if (next != reached)
            reached = next, last_pass = pass + max_later_passes;

        d_movers.commit();
        for (int channel = 0; channel < d_samples.channels; channel++) {
            d_scenes[channel].correct(moving.in_static[channel]);
            d_scenes[channel].commit();
        }
    }

    const bool map_stands = d_movers.fitted() == 0;
    if (d_movers.any()) {
        d_movers.restore(profiles, floor);
        // Slow lines may have held some of the static echo and its drift.
        refit_static(profiles);
    }
    for (static_scene& scene : d_scenes)
        scene.commit();
    return map_stands;
}

// Blanking and the phase estimate weaken echoes as they do the noise; that is made good here.
void canceller::make_profiles(std::vector<pulse_rows>& profiles)
{
    const int channels = d_samples.channels;
    for (int channel = 0; channel < channels; channel++)
        d_pulse.correlate(d_samples.sent.at(0), d_samples.left[channel].at(0), profiles[channel]);
    const float scale = 1 / d_samples.mean_weight();
    if (!d_removed_phase_noise && scale == 1)
        return;
    const std::vector<cfloat> direction =
        d_removed_phase_noise ? d_phase_noise.direction() : std::vector<cfloat>(channels);
    std::vector<float*> rows(channels);
    for (int row = 0; row < d_pulse.lags; row++) {
        for (int channel = 0; channel < channels; channel++)
            rows[channel] = profiles[channel][row];
        const double absorbed = d_removed_phase_noise ? d_phase_noise.absorbed(row) : 0;
        RADCOM_SIMD(boost_rows)(rows.data(), channels, direction.data(), absorbed / (1 - absorbed),
                                scale, profiles[0].width());
    }
}

double canceller::refit_static(std::vector<pulse_rows>& profiles)
{
    double error = 0;
    for (int channel = 0; channel < d_samples.channels; channel++)
        error += d_scenes[channel].refit(profiles[channel]) / d_samples.channels;
    return error;
}

double canceller::receiver_noise() const
{
    return std::min(d_interferers.quietest_noise(),
                    d_removed_phase_noise ? d_phase_noise.noise() : INFINITY);
}

} // namespace gr::radcom

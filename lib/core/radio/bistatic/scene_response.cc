#include "core/radio/bistatic/scene_response.h"

#include "core/dsp/power_of_two.h"
#include "core/dsp/toeplitz.h"
#include "core/radio/bistatic/kernels.h"
#include "core/waveform/correlator.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::radcom
{
namespace
{

// A pulse with this many times the usual residual was hit by something, and counts for less.
// An error of 0.1 radians in the foretold phase leaves that share of the pulse, and is no burst.
constexpr double burst_ratio = 3, phase_error_share = 0.01;
// Decisions are better if the equaliser leaves more of a notch in than MMSE would.
constexpr double noise_margin = 4;
// The deepest notch that is equalised. A window that cuts other pulses would ring with more.
constexpr double deepest_notch = 1e-3, deepest_notch_overlapping = 1e-2;
// A bin with this many times the usual noise holds a carrier or a DC offset.
constexpr double carrier_ratio = 3;
// In cycles per sample. Beyond it the resampler takes the noise away.
constexpr double passband = 0.35;
// Keeps the taps quiet at frequencies where the pulses have next to no power.
constexpr double loading = 1e-3;
// Rounding leaves this much of the signal, so a noise-free input has a finite SNR.
constexpr double least_noise = 1e-10;

} // namespace

scene_response::scene_response(const waveform& shape, int period, int channels, int taps)
    : d_shape(shape), d_period(period), d_taps(taps),
      d_lead(taps > period - shape.samples_per_pulse() ? taps : 0),
      d_window(d_lead + shape.samples_per_pulse() + taps), d_bins(power_of_two_from(d_window)),
      d_modulator(shape), d_sent(d_bins, 1, true), d_forward(d_bins, 1, true),
      d_inverse(d_bins, 1, false), d_channels(channels), d_pulse_power(d_bins)
{
    for (channel_state& channel : d_channels)
        channel.heard = std::make_unique<batch_fft>(d_bins, 1, true);
    // With random phases, a pulse's mean spectrum is the sum of its subpulses'.
    const int length = shape.samples_per_subpulse();
    std::vector<uint8_t> symbol(shape.bytes_per_symbol());
    for (int tone = 0; tone < shape.tones(); ++tone) {
        symbol[0] = tone;
        d_modulator.render(symbol.data(), 1, 0, length, d_sent.input());
        d_sent.execute();
        for (int bin = 0; bin < d_bins; ++bin)
            d_pulse_power[bin] += std::norm(d_sent.output()[bin]);
    }
    for (int bin = 0; bin < d_bins; ++bin)
        d_frequencies.push_back(std::remainder(double(bin) / d_bins, 1.0));
}

void scene_response::start(const std::vector<cfloat>& response, double pulses, double noise)
{
    d_response = response;
    d_response.resize(d_channels.size() * d_taps);
    for (channel_state& channel : d_channels)
        for (auto* bins : {&channel.spectrum, &channel.equaliser, &channel.residual, &channel.noise,
                           &channel.cross, &channel.remembered})
            bins->assign(d_bins, 0);
    d_power.assign(d_bins, 0);
    d_remembered_power.assign(d_bins, 0);
    d_weight = d_weighted_noise = d_remembered_pulses = d_remembered_gain = 0;
    d_learned_pulses = pulses;
    d_noise = noise;
    d_scale = 1;
    transform_response();
    design_equaliser();
}

double scene_response::snr() const { return d_energy / (d_noise + 1e-37); }

void scene_response::read(const cfloat* const* windows)
{
    for (channel_state& channel : d_channels) {
        std::copy_n(*windows++, d_window, channel.heard->input());
        channel.heard->execute();
    }
}

const cfloat* scene_response::equalised()
{
    for (const channel_state& channel : d_channels)
        RADCOM_SIMD(weigh_bins)(channel.heard->output(), 1, channel.equaliser.data(), d_bins,
                                &channel != &d_channels[0], d_inverse.input());
    d_inverse.execute();
    return d_inverse.output() + d_lead + slack;
}

const cfloat* scene_response::inverse_of(const cfloat* spectrum)
{
    RADCOM_SIMD(scale_samples)(spectrum, 1.0f / d_bins, d_bins, d_inverse.input());
    d_inverse.execute();
    return d_inverse.output();
}

// Returns the residual's energy. Where pulses overlap, only one period of the window is free of
// those that are not yet decided or began before it.
float scene_response::subtract_scene(channel_state& channel)
{
    const float squares =
        RADCOM_SIMD(subtract_product)(channel.heard->output(), channel.spectrum.data(),
                                      d_sent.output(), d_bins, channel.residual.data());
    if (!d_lead)
        return squares / d_bins;
    const cfloat* const rest = inverse_of(channel.residual.data()) + d_lead;
    std::fill_n(d_forward.input(), d_bins, cfloat{});
    std::copy_n(rest, d_period, d_forward.input() + d_lead);
    d_forward.execute();
    std::copy_n(d_forward.output(), d_bins, channel.residual.begin());
    float energy = 0;
    for (int n = 0; n < d_period; ++n)
        energy += std::norm(rest[n]);
    return energy;
}

cfloat scene_response::compare(const uint8_t* symbol, int earlier)
{
    const int length = d_shape.samples_per_pulse();
    std::fill_n(d_sent.input(), d_lead, cfloat{});
    int rendered = 0;
    for (int back = 0; back <= earlier && back * d_period < d_lead + length; ++back) {
        const int start = d_lead - back * d_period, cut = std::max(-start, 0);
        d_modulator.render(symbol - back * d_shape.bytes_per_symbol(), 1, cut, length - cut,
                           d_sent.input() + start + cut);
        rendered += length - cut;
    }
    d_sent.execute();

    double noise = 0;
    for (channel_state& channel : d_channels)
        noise += subtract_scene(channel);
    noise /= d_channels.size() * observed();
    noise = std::max(noise, least_noise * d_energy / length);
    const double usual = d_noise + phase_error_share * d_energy / (observed() * d_channels.size());
    const float weight = d_noise > 0 && noise > burst_ratio * usual ? usual / noise : 1;
    d_least_noise = d_weight ? std::min(d_least_noise, noise) : noise;
    d_weight += weight;
    d_weighted_noise += double(weight) * weight * noise;

    const auto add = RADCOM_SIMD(add_cross_spectrum);
    add(d_sent.output(), d_sent.output(), weight * length / rendered, d_bins, d_power.data());
    cfloat overlap = 0;
    float energy = 0;
    for (channel_state& channel : d_channels) {
        add(d_sent.output(), channel.residual.data(), weight, d_bins, channel.cross.data());
        add(channel.residual.data(), channel.residual.data(), weight, d_bins, channel.noise.data());
        const scene_overlap sums = RADCOM_SIMD(overlap_with_scene)(
            channel.residual.data(), channel.spectrum.data(), d_sent.output(), d_bins);
        overlap += cfloat(sums.real, sums.imag);
        energy += sums.energy * length / rendered;
    }
    return weight == 1 && energy > 0 ? 1.0f + overlap / energy : 0;
}

scene_change scene_response::measure()
{
    cdouble overlap = 0, overlap_f = 0;
    double energy = 0, energy_f = 0, energy_ff = 0;
    for (const channel_state& channel : d_channels)
        for (int bin = 0; bin < d_bins; ++bin) {
            const cfloat scene = channel.spectrum[bin];
            const cdouble turn = channel.trust[bin] * std::conj(scene) * channel.cross[bin];
            const double power =
                channel.trust[bin] * d_power[bin].real() * double(std::norm(scene));
            const double f = d_frequencies[bin] - d_centre;
            overlap += turn, overlap_f += f * turn;
            energy += power, energy_f += f * power, energy_ff += f * f * power;
        }
    scene_change change;
    d_measured_pulses = std::exchange(d_weight, 0);
    const double squares = std::exchange(d_weighted_noise, 0);
    if (energy > 0) {
        const double of_gain =
            std::norm(overlap) / energy / d_bins / observed() / d_channels.size();
        const double noise =
            std::max(squares - of_gain, 0.01 * squares) / d_measured_pulses * d_bins;
        change.gain = 1.0 + overlap / energy;
        const double spread = energy_ff - energy_f * energy_f / energy;
        const cdouble tilt = (overlap_f - overlap * energy_f / energy) / change.gain;
        change.delay = -tilt.imag() / (two_pi * spread);
        change.gain_variance = noise / (2 * energy);
        change.delay_variance = noise / (2 * two_pi * two_pi * spread);
        change.size = std::abs(change.gain) * d_scale;

        const cfloat excess(change.gain - 1.0);
        const cfloat level(std::polar(d_scale / d_measured_pulses, -std::arg(change.gain)));
        for (channel_state& channel : d_channels) {
            // What the gain leaves of the cross spectrum is kept for remember().
            for (int bin = 0; bin < d_bins; ++bin)
                channel.residual[bin] =
                    channel.cross[bin] - excess * channel.spectrum[bin] * d_power[bin].real();
            const cfloat* const taps = inverse_of(channel.residual.data());
            change.rest.resize(change.rest.size() + d_taps);
            RADCOM_SIMD(scale_samples)(taps, level, d_taps, &*(change.rest.end() - d_taps));
        }
    }
    std::copy_n(d_power.begin(), d_bins, d_forward.input());
    std::fill(d_power.begin(), d_power.end(), 0);
    for (channel_state& channel : d_channels)
        std::fill(channel.cross.begin(), channel.cross.end(), 0);
    return change;
}

// Without its gain and delay, so that the response neither turns nor slides as time goes on.
void scene_response::remember(const scene_change& change)
{
    const cfloat* const power = d_forward.input();
    const cfloat inverse_gain(1.0 / change.gain), slide(0, two_pi * change.delay);
    const float centre = d_centre;
    for (channel_state& channel : d_channels)
        for (int bin = 0; bin < d_bins; ++bin)
            channel.remembered[bin] +=
                inverse_gain * channel.residual[bin] +
                slide * channel.spectrum[bin] * ((d_frequencies[bin] - centre) * power[bin].real());
    for (int bin = 0; bin < d_bins; ++bin)
        d_remembered_power[bin] += power[bin];
    d_remembered_pulses += d_measured_pulses;
    d_remembered_gain += d_measured_pulses * std::abs(change.gain);
    // The quietest pulse of each group gives a level that bursts do not raise.
    d_noise += (d_least_noise - d_noise) * (d_noise > 0 ? 0.25 : 1);
}

void scene_response::learn(double memory)
{
    if (!(d_remembered_pulses > 0))
        return;
    d_learned_pulses = std::min(d_learned_pulses, memory) + d_remembered_pulses;
    step_by(d_remembered_pulses / d_learned_pulses);
    const float gain = std::exchange(d_remembered_gain, 0) / d_remembered_pulses;
    for (cfloat& tap : d_response)
        tap *= gain;
    d_scale *= gain;
    transform_response();
    design_equaliser();
    d_remembered_pulses = 0;
}

void scene_response::learn_outright()
{
    d_remembered_power.swap(d_power);
    for (channel_state& channel : d_channels)
        channel.remembered.swap(channel.cross);
    step_by(1);
    start(std::vector(d_response), d_weight, d_least_noise);
}

// The least-squares fit to the residual, by the normal equations over the taps.
void scene_response::step_by(double share)
{
    const cfloat* taps = inverse_of(d_remembered_power.data());
    const std::vector<cfloat> autocorrelation(taps, taps + d_taps);
    std::fill(d_remembered_power.begin(), d_remembered_power.end(), 0);
    std::vector<std::vector<cdouble>> steps;
    for (channel_state& channel : d_channels) {
        taps = inverse_of(channel.remembered.data());
        steps.emplace_back(taps, taps + d_taps);
        std::fill(channel.remembered.begin(), channel.remembered.end(), 0);
    }
    solve_toeplitz(autocorrelation, steps, loading);
    for (size_t tap = 0; tap < d_response.size(); ++tap)
        d_response[tap] += cfloat(share * steps[tap / d_taps][tap % d_taps]);
}

void scene_response::transform_response()
{
    double energy = 0, energy_f = 0;
    const cfloat* taps = d_response.data();
    for (channel_state& channel : d_channels) {
        std::fill(std::copy_n(taps, d_taps, d_forward.input()), d_forward.input() + d_bins, 0);
        taps += d_taps;
        d_forward.execute();
        std::copy_n(d_forward.output(), d_bins, channel.spectrum.begin());
        for (int bin = 0; bin < d_bins; ++bin) {
            const double power = d_pulse_power[bin] * double(std::norm(channel.spectrum[bin]));
            energy += power, energy_f += power * d_frequencies[bin];
        }
    }
    d_energy = energy / d_bins;
    d_centre = energy > 0 ? energy_f / energy : 0;
}

// The usual noise is a harmonic mean over the pulses' band, which a few high bins hardly raise.
void scene_response::find_carriers(channel_state& channel) const
{
    double power = 0, inverse = 0;
    for (int bin = 0; bin < d_bins; ++bin) {
        const double weight = double(d_pulse_power[bin]) * d_pulse_power[bin];
        if (std::abs(d_frequencies[bin]) < passband)
            power += weight, inverse += weight / (channel.noise[bin].real() + 1e-37);
    }
    channel.trust.assign(d_bins, 1);
    for (int bin = 0; bin < d_bins; ++bin)
        if (const double noise = channel.noise[bin].real(); noise * inverse > carrier_ratio * power)
            channel.trust[bin] = carrier_ratio * power / (noise * inverse);
}

// Each bin has a noise of its own, so that a carrier or a DC offset costs only the bins it is in.
void scene_response::design_equaliser()
{
    const double length = d_shape.samples_per_pulse();
    double in_band = 0;
    for (const double power : d_pulse_power)
        in_band += power * power / (length * d_bins);
    const double floor = d_noise * d_window / in_band * noise_margin +
                         (d_lead ? deepest_notch_overlapping : deepest_notch) * d_energy / length +
                         1e-37;
    const double per_noise = noise_margin / in_band / std::max(d_remembered_pulses, 1.0);
    for (channel_state& channel : d_channels)
        find_carriers(channel);
    std::vector<double> total(d_bins, 1);
    for (channel_state& channel : d_channels)
        for (int bin = 0; bin < d_bins; ++bin) {
            const double noise = std::max(floor, per_noise * channel.noise[bin].real());
            channel.equaliser[bin] = cfloat(std::conj(cdouble(channel.spectrum[bin])) / noise);
            total[bin] += std::norm(channel.spectrum[bin]) / noise;
            channel.noise[bin] = 0;
        }
    double gain = 1e-37;
    for (int bin = 0; bin < d_bins; ++bin)
        gain += d_pulse_power[bin] * (1 - 1 / total[bin]) / length;
    const cdouble later = std::polar(1.0, -two_pi * slack / d_bins);
    cdouble turn = 1 / gain;
    for (int bin = 0; bin < d_bins; ++bin, turn *= later)
        for (channel_state& channel : d_channels)
            channel.equaliser[bin] = cfloat(cdouble(channel.equaliser[bin]) * turn / total[bin]);
}

} // namespace gr::radcom

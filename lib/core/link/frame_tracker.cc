#include "core/link/frame_tracker.h"

#include "core/waveform/modulator.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// Random walks per pulse that the filters allow for: phase noise of about a degree, a wandering
// carrier, and a far steadier sample clock.
constexpr double carrier_walk = 2.5e-3, carrier_slope_walk = 6e-5; // cycles
constexpr double delay_walk = 2e-3, delay_slope_walk = 2e-5;       // samples
constexpr double max_clock_offset = 20 * typical_clock_offset;
constexpr int memory_pulses = 64;
constexpr double noise_floor = 1e-7;

constexpr double square(double x) { return x * x; }

} // namespace

void frame_tracker::ramp_filter::update(ramp& estimate, int period, double error,
                                        double error_variance)
{
    const double total = value_variance + error_variance;
    const double value_gain = value_variance / total, slope_gain = covariance / total;
    estimate.value += value_gain * error;
    estimate.slope += slope_gain * error / period;
    slope_variance -= slope_gain * covariance;
    covariance *= 1 - value_gain;
    value_variance *= 1 - value_gain;
}

void frame_tracker::ramp_filter::predict()
{
    value_variance += 2 * covariance + slope_variance + square(value_drift);
    covariance += slope_variance;
    slope_variance += square(slope_drift);
}

frame_tracker::frame_tracker(const waveform& shape, int period, int antennas)
    : d_shape(shape), d_period(period), d_antennas(antennas), d_reader(shape), d_correlator(shape),
      d_decider(shape), d_points(psk_points(shape.psk_order())),
      d_unit_weights(shape.tones(), 1.0f), d_weights(shape.tones()),
      d_observed(antennas * shape.tones()), d_samples(antennas * shape.samples_per_pulse()),
      d_cells(antennas * shape.tones() * shape.tones()), d_combined(shape.tones() * shape.tones()),
      d_symbol(shape.bytes_per_symbol())
{
}

void frame_tracker::start(const acquired_frame& frame)
{
    d_where = d_origin = frame.where;
    d_channel = frame.channel;
    d_channel_pulses = frame.channel_pulses;
    d_noise = frame.noise + noise_floor;
    d_noise_sum = d_energy_sum = 0;
    d_pulses = 0;

    // The preamble is tracked through again, so start as unsure as after a pulse or two of it.
    const leverage lever = channel_leverage();
    const double unit = d_noise / (2 * square(two_pi));
    const double carrier = unit / lever.energy, delay = unit / lever.spread;
    d_carrier_filter = {carrier, 0, carrier / 8, carrier_walk, carrier_slope_walk};
    d_delay_filter = {delay, 0, std::min(delay / 8, square(typical_clock_offset * d_period)),
                      delay_walk, delay_slope_walk};

    const int length = d_shape.samples_per_subpulse();
    const double turn = d_reader.rotation(d_where).slope;
    const double nearest = (-turn * length - d_shape.first_tone()) / d_shape.tone_step();
    d_dc_tone = std::lround(std::clamp(nearest, 0.0, d_shape.tones() - 1.0));
    d_dc_response = 0;
    for (int k = 0; k < length; ++k)
        d_dc_response +=
            phasor(-(turn + d_shape.tone_frequency(d_dc_tone) / length) * k) / float(length);
}

int64_t frame_tracker::position() const
{
    return d_where.start + int64_t(d_where.delay.at(-d_reader.centre_sample())) - interpolator_taps;
}

cfloat frame_tracker::cell(int antenna, int subpulse, int tone) const
{
    return d_cells[(antenna * d_shape.tones() + subpulse) * d_shape.tones() + tone];
}

frame_tracker::leverage frame_tracker::channel_leverage() const
{
    double energy = noise_floor, moment = 0, second_moment = 0;
    for (int antenna = 0, path = 0; antenna < d_antennas; ++antenna)
        for (int tone = 0; tone < d_shape.tones(); ++tone, ++path) {
            const double power = std::norm(d_channel[path]), offset = d_reader.tone_offset(tone);
            energy += power;
            moment += power * offset;
            second_moment += power * offset * offset;
        }
    return {energy, moment / energy, std::max(second_moment - square(moment) / energy, 1e-18)};
}

void frame_tracker::step(const sample_history& history, const uint8_t* known)
{
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        cfloat* pulse = &d_samples[antenna * d_shape.samples_per_pulse()];
        d_reader.read(history, antenna, d_where, pulse);
        d_correlator.correlate(pulse, d_unit_weights.data(), false,
                               &d_cells[antenna * d_combined.size()]);
    }
    if (known)
        std::copy_n(known, d_symbol.size(), d_symbol.begin());
    else
        decide();
    ++d_pulses;
    learn(known);
    d_where.next_pulse(d_period);
    d_carrier_filter.predict();
    d_delay_filter.predict();
}

void frame_tracker::decide()
{
    const int tones = d_shape.tones();
    const auto weigh = RADCOM_SIMD(weigh_bins);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        for (int tone = 0; tone < tones; ++tone)
            d_weights[tone] = std::conj(d_channel[antenna * tones + tone]);
        for (int subpulse = 0; subpulse < tones; ++subpulse)
            weigh(&d_cells[(antenna * tones + subpulse) * tones], 1, d_weights.data(), tones,
                  antenna > 0, &d_combined[subpulse * tones]);
    }
    d_decider.decide(d_combined.data(), 1, d_symbol.data());
}

void frame_tracker::learn(bool known)
{
    const int tones = d_shape.tones();
    const leverage lever = channel_leverage();
    cdouble common = 0, tilted = 0;
    for (int antenna = 0; antenna < d_antennas; ++antenna)
        for (int subpulse = 0; subpulse < tones; ++subpulse) {
            const int tone = d_symbol[subpulse], path = antenna * tones + tone;
            d_observed[path] =
                cell(antenna, subpulse, tone) * std::conj(d_points[d_symbol[tones + subpulse]]);
            const cdouble product = d_observed[path] * std::conj(d_channel[path]);
            common += product;
            tilted += product * (d_reader.tone_offset(tone) - lever.mean_offset);
        }
    const double magnitude = std::sqrt(std::norm(common));
    // A pulse that is silent or a thousand times too strong teaches nothing.
    if (!(magnitude > 1e-3 * lever.energy && magnitude < 1e3 * lever.energy))
        return;
    const cfloat untwist(std::conj(common) / magnitude);
    const double max_tilt = 1 / d_reader.tone_offset(tones - 1);
    const double tilt =
        std::clamp((tilted * cdouble(untwist)).imag() / lever.spread, -max_tilt, max_tilt);
    track_dc();

    // The channel learns only what the two filters cannot explain, or it would absorb their drift.
    const double memory = std::min<int64_t>(d_pulses, memory_pulses);
    d_channel_pulses = std::min<double>(d_channel_pulses + !known, memory_pulses);
    const float rate = known ? 0 : 1 / d_channel_pulses;
    double residual = 0;
    for (int antenna = 0, path = 0; antenna < d_antennas; ++antenna)
        for (int tone = 0; tone < tones; ++tone, ++path) {
            const float angle = tilt * (d_reader.tone_offset(tone) - lever.mean_offset);
            const cfloat miss = d_observed[path] * untwist - d_channel[path] * cfloat(1, angle);
            residual += std::norm(cdouble(miss));
            d_channel[path] += rate * miss;
        }
    const double noise = residual / (d_channel.size() - 1) / (1 + rate) + noise_floor;
    d_noise += (noise - d_noise) / (memory + 4);
    d_noise_sum += noise;
    d_energy_sum += magnitude * magnitude / lever.energy / d_antennas;

    // A pulse hit by interference shows it in its own residual, and counts for less.
    const double unit = std::max(d_noise, noise / 2) / (2 * square(two_pi));
    const double phase = -std::arg(untwist) - tilt * lever.mean_offset;
    d_carrier_filter.update(d_where.carrier, d_period, phase / two_pi, unit / lever.energy);
    d_delay_filter.update(d_where.delay, d_period, -tilt / two_pi, unit / lever.spread);
    d_where.delay.slope = std::clamp(d_where.delay.slope, -max_clock_offset, max_clock_offset);
}

// What is left of the DC offset shows in the tone nearest to it, in the subpulses that leave that
// tone unused.
void frame_tracker::track_dc()
{
    if (std::norm(d_dc_response) < 0.1f)
        return;
    const int tones = d_shape.tones();
    const ramp turn = d_reader.rotation(d_where);
    const cfloat step = phasor(turn.slope * d_shape.samples_per_subpulse());
    const float memory = std::min<int64_t>(d_pulses + 2, memory_pulses);
    const cfloat scale = phasor(turn.at(-d_reader.centre_sample())) * std::conj(d_dc_response) /
                         (std::norm(d_dc_response) * (tones - 1) * memory * d_where.gain);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        cfloat sum = 0;
        for (int subpulse = tones - 1; subpulse >= 0; --subpulse)
            sum = sum * step +
                  (d_symbol[subpulse] == d_dc_tone ? 0 : cell(antenna, subpulse, d_dc_tone));
        d_where.dc[antenna] += sum * scale;
    }
}

frame_quality frame_tracker::quality() const
{
    const double elapsed = d_where.start - d_origin.start;
    const double stretch = (d_where.delay.value - d_origin.delay.value) / elapsed;
    const double turns = d_reader.rotation(d_where).value - d_reader.rotation(d_origin).value;
    return {d_origin.start + d_origin.delay.at(-d_reader.centre_sample()),
            (d_energy_sum + noise_floor) / (d_noise_sum + noise_floor),
            turns / elapsed / (1 + stretch), -stretch / (1 + stretch)};
}

void frame_tracker::append_constellation(std::vector<cfloat>& points) const
{
    const int tones = d_shape.tones();
    for (int subpulse = 0; subpulse < tones; ++subpulse) {
        float power = noise_floor;
        for (int antenna = 0; antenna < d_antennas; ++antenna)
            power += std::norm(d_channel[antenna * tones + d_symbol[subpulse]]);
        points.push_back(d_combined[subpulse * tones + d_symbol[subpulse]] / power);
    }
}

} // namespace gr::radcom

#include "core/simulation/impaired_radio.h"

#include "core/dsp/checks.h"

#include <algorithm>
#include <boost/random/exponential_distribution.hpp>
#include <boost/random/normal_distribution.hpp>

namespace gr::radcom
{
namespace
{

// The pulses have a constant envelope, which an amplifier leaves alone. It is the filter before it
// that gives them dips to distort: this one is within 0.5 dB up to a quarter of the sample rate.
constexpr float transmit_filter[impaired_radio::reach + 1] = {0.78f, 0.195f, -0.11f, 0.025f};
// A Wi-Fi frame of ordinary length.
constexpr double mean_burst_s = 500e-6;
// A radio that warms up settles; without a bound, a long run would end in silence or clipping.
constexpr double most_drift_db = 3;
// The series in turn() holds to 1e-3 out to four times this.
constexpr double most_phase_noise_rad = 0.2;

// The phase at the start of this block; `cycles` moves on to the next.
cdouble step_phase(double& cycles, double per_sample)
{
    const cdouble now = std::polar(1.0, two_pi * cycles);
    cycles = std::remainder(cycles + per_sample * scene_block, 1);
    return now;
}

} // namespace

impaired_radio::impaired_radio(double samp_rate, uint64_t seed)
    : d_samp_rate(samp_rate), d_noise_bits{seed}, d_burst_bits{splitmix64{~seed}()},
      d_transmitting{{splitmix64{~seed + 1}()}}, d_receiving{{splitmix64{~seed + 2}()}},
      d_scratch(scene_block)
{
}

void impaired_radio::set(const radio_impairments& given)
{
    in_range("phase_noise_rad", given.phase_noise_rad, 0, most_phase_noise_rad);
    in_range("loop_bandwidth_hz", given.loop_bandwidth_hz, 1e-3, 1e12);
    in_range("compression", given.compression, 0, 0.5);
    in_range("adc_bits", given.adc_bits, 0, 24);
    in_range("burst_share", given.burst_share, 0, 1);
    for (const double amplitude : {given.spur, given.image, given.carrier, given.burst})
        in_range("an impairment's amplitude", amplitude, 0, 1e10);
    for (const double rate : {given.frequency_error_hz, given.lo_offset_hz, given.carrier_hz,
                              given.gain_drift_db_per_s})
        in_range("an impairment's rate", rate, -1e12, 1e12);
    if (given.burst_share != d_impairments.burst_share)
        d_in_burst = true, d_until_change = 0;
    d_impairments = given;
}

void impaired_radio::set_noise_power(double noise_power)
{
    d_noise_power = in_range("noise_power", noise_power, 0, 1e20);
}

void impaired_radio::turn(synthesizer& oscillator, cfloat* samples) const
{
    if (d_impairments.phase_noise_rad == 0)
        return;
    const double pole = std::exp(-two_pi * d_impairments.loop_bandwidth_hz / d_samp_rate);
    boost::random::normal_distribution<float> kick(0, d_impairments.phase_noise_rad *
                                                          std::sqrt(1 - pole * pole));
    float phase = oscillator.phase;
    for (int n = 0; n < scene_block; n++) {
        phase = float(pole) * phase + kick(oscillator.bits);
        const float square = phase * phase;
        samples[n] *= cfloat(1 - square * (0.5f - square * (1.f / 24)),
                             phase * (1 - square * (1.f / 6 - square * (1.f / 120))));
    }
    oscillator.phase = phase;
}

void impaired_radio::transmit(const cfloat* sent, cfloat* radiated)
{
    const radio_impairments& radio = d_impairments;
    std::copy_n(sent, scene_block, radiated);
    for (int n = 0; radio.compression > 0 && n < scene_block; n++) {
        cfloat filtered = transmit_filter[0] * sent[n];
        for (int i = 1; i <= reach; i++)
            filtered += transmit_filter[i] * (sent[n - i] + sent[n + i]);
        radiated[n] = filtered * (1 - float(radio.compression) * std::norm(filtered));
    }
    const double offset = radio.lo_offset_hz / d_samp_rate;
    const cdouble oscillator = step_phase(d_spur_cycles, offset);
    if (radio.image > 0) {
        std::fill(d_scratch.begin(), d_scratch.end(), 0);
        RADCOM_SIMD(add_tone)(radio.image * oscillator * oscillator, 2 * offset, d_scratch.data());
        for (int n = 0; n < scene_block; n++)
            radiated[n] += d_scratch[n] * std::conj(radiated[n]);
    }
    if (radio.spur > 0)
        RADCOM_SIMD(add_tone)(radio.spur * oscillator, offset, radiated);
    turn(d_transmitting, radiated);
}

void impaired_radio::receive(std::vector<std::vector<cfloat>>& channels)
{
    const radio_impairments& radio = d_impairments;
    add_interference(channels);
    if (radio.phase_noise_rad > 0 || radio.frequency_error_hz != 0 ||
        radio.gain_drift_db_per_s != 0) {
        const double error = radio.frequency_error_hz / d_samp_rate;
        const cdouble gain = std::pow(10, d_drift_db / 20) * step_phase(d_error_cycles, error);
        d_drift_db = std::clamp(d_drift_db + radio.gain_drift_db_per_s * scene_block / d_samp_rate,
                                -most_drift_db, most_drift_db);
        std::fill(d_scratch.begin(), d_scratch.end(), 0);
        RADCOM_SIMD(add_tone)(gain, error, d_scratch.data());
        turn(d_receiving, d_scratch.data());
        for (auto& samples : channels)
            for (int n = 0; n < scene_block; n++)
                samples[n] *= d_scratch[n];
    }
    for (auto& samples : channels) {
        add_noise(d_noise_power, samples.data(), scene_block);
        convert(samples.data());
    }
}

void impaired_radio::add_noise(double power, cfloat* samples, int count)
{
    boost::random::normal_distribution<float> normal(0, std::sqrt(power / 2));
    for (int n = 0; power > 0 && n < count; n++)
        samples[n] += cfloat{normal(d_noise_bits), normal(d_noise_bits)};
}

void impaired_radio::add_interference(std::vector<std::vector<cfloat>>& channels)
{
    const radio_impairments& radio = d_impairments;
    const double cycles = radio.carrier_hz / d_samp_rate;
    const cdouble carrier = radio.carrier * step_phase(d_carrier_cycles, cycles);
    for (size_t channel = 0; radio.carrier > 0 && channel < channels.size(); channel++)
        RADCOM_SIMD(add_tone)(carrier, cycles, channels[channel].data());

    for (int n = 0; radio.burst > 0 && radio.burst_share > 0 && n < scene_block;) {
        if (d_until_change < 1) {
            d_in_burst = !d_in_burst;
            const double mean = std::max(mean_burst_s * d_samp_rate, 1.0) *
                                (d_in_burst ? 1 : 1 / radio.burst_share - 1);
            d_until_change += mean * boost::random::exponential_distribution<>()(d_burst_bits);
        }
        const int count = int(std::min<double>(scene_block - n, d_until_change));
        for (size_t channel = 0; d_in_burst && channel < channels.size(); channel++)
            add_noise(radio.burst * radio.burst, &channels[channel][n], count);
        d_until_change -= count;
        n += count;
    }
}

void impaired_radio::convert(cfloat* samples) const
{
    if (d_impairments.adc_bits == 0)
        return;
    const float top = 1 << (d_impairments.adc_bits - 1);
    float* parts = reinterpret_cast<float*>(samples);
    for (int i = 0; i < 2 * scene_block; i++) {
        const float level = std::min(std::max(parts[i] * top, -top), top - 1);
        parts[i] = int(level + std::copysign(0.5f, level)) / top;
    }
}

} // namespace gr::radcom

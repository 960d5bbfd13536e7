#include "core/link/echo_window.h"

#include "core/dsp/power_of_two.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// Room for a radio's filters, however short the pulse.
constexpr int min_taps = 16;
// Weaker ones are no larger than the sidelobes of any one pulse, which count as noise.
constexpr float least_coupling = 0.15f;

int gap_of(const waveform& shape, int period) { return period - shape.samples_per_pulse(); }

int lead_for(const waveform& shape, int period)
{
    const int taps = echo_window::taps_for(shape, period);
    return taps > gap_of(shape, period) ? taps : 0;
}

} // namespace

int echo_window::taps_for(const waveform& shape, int period)
{
    return std::clamp(std::max(gap_of(shape, period), shape.samples_per_pulse() / 2), min_taps,
                      max_taps);
}

int64_t echo_window::bins_for(const waveform& shape, int period)
{
    return power_of_two_from(lead_for(shape, period) + shape.samples_per_pulse() +
                             taps_for(shape, period));
}

echo_window::echo_window(const waveform& shape, int period)
    : d_shape(shape), d_period(period), d_taps(taps_for(shape, period)),
      d_lead(lead_for(shape, period)), d_length(d_lead + shape.samples_per_pulse() + d_taps),
      d_bins(bins_for(shape, period)), d_reader(shape), d_modulator(shape)
{
    const int tones = shape.tones(), length = shape.samples_per_subpulse();
    const double centre = (shape.first_tone() + shape.tone_frequency(tones - 1)) / (2 * length);
    const double half_width = d_reader.tone_offset(tones - 1) + 0.5 / length;
    for (int bin = 0; bin < d_bins; ++bin) {
        const double frequency = std::remainder(double(bin) / d_bins - centre, 1.0);
        const bool inside = frequency >= -half_width && frequency < half_width;
        d_band.push_back(cfloat(1, 1) * float(inside));
        d_frequencies.push_back(cfloat(1, 1) * float(frequency));
        d_band_bins += inside;
    }

    // The mean autocorrelation of pulses with random phases: a subpulse's triangle times the
    // tones'.
    d_band_share = 2 * half_width;
    for (int lag = 1; lag < length; ++lag) {
        const double half_turn = two_pi / 2 * lag * shape.tone_step() / length;
        const double sine = std::sin(half_turn);
        const double among_tones = std::abs(sine) < 1e-9
                                       ? std::cos(tones * half_turn) / std::cos(half_turn)
                                       : std::sin(tones * half_turn) / (tones * sine);
        const double correlation = (1 - double(lag) / length) * among_tones;
        d_band_share += 4 * correlation * std::sin(two_pi * half_width * lag) / (two_pi * lag);
        if (lag < d_taps && std::abs(correlation) > least_coupling)
            d_couplings.push_back(
                {lag, float(std::abs(correlation)), float(correlation) * phasor(centre * lag)});
    }
}

void echo_window::read(const sample_history& history, int antenna, const alignment& where,
                       int place, cfloat* out)
{
    d_reader.read(history, antenna, where, first_sample(place), d_length, out);
}

void echo_window::render(const uint8_t* symbols, int count, int pulse, int place, cfloat* out) const
{
    const int length = d_shape.samples_per_pulse(),
              reach = d_lead ? (d_lead + place) / d_period + 1 : 0;
    std::fill_n(out, d_length, cfloat{});
    for (int other = std::max(pulse - reach, 0); other < std::min(pulse + reach + 1, count);
         ++other) {
        const int start = d_lead + place + (other - pulse) * d_period;
        const int from = std::max(start, 0), to = std::min(start + length, d_length);
        if (from < to)
            d_modulator.render(symbols + other * d_shape.bytes_per_symbol(), 1, from - start,
                               to - from, out + from);
    }
}

} // namespace gr::radcom

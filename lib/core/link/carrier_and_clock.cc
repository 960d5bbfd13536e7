#include "core/link/carrier_and_clock.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// Random walks per pulse that the delay's filter allows for, in samples.
constexpr double delay_walk = 2e-3, delay_slope_walk = 2e-5;
constexpr double max_clock_offset = 20 * typical_clock_offset;
// Fading moves the taps to and fro; over this many pulses, what is left is the clock.
constexpr double drift_memory_pulses = 128;

constexpr double square(double x) { return x * x; }

} // namespace

carrier_and_clock::carrier_and_clock(const waveform& shape, int period)
    : d_reader(shape), d_period(period), d_tone_spread(0)
{
    for (int tone = 0; tone < shape.tones(); ++tone)
        d_tone_spread += square(d_reader.tone_offset(tone)) / shape.tones();
}

void carrier_and_clock::start(const alignment& first, double noise)
{
    d_where = d_origin = first;
    // The preamble is tracked through again, so start as unsure as after a pulse of it.
    d_delay_variance = noise / (2 * square(two_pi) * d_tone_spread);
    d_covariance = 0;
    d_slope_variance = std::min(d_delay_variance / 8, square(typical_clock_offset * d_period));
    d_usual_spread = 0;
}

void carrier_and_clock::next_pulse()
{
    d_where.next_pulse(d_period);
    d_delay_variance += 2 * d_covariance + d_slope_variance + square(delay_walk);
    d_covariance += d_slope_variance;
    d_slope_variance += square(delay_slope_walk);
}

void carrier_and_clock::add_to_clock(double samples_per_pulse)
{
    d_where.delay.slope = std::clamp(d_where.delay.slope + samples_per_pulse / d_period,
                                     -max_clock_offset, max_clock_offset);
}

void carrier_and_clock::correct_delay(const phase_tilt& error)
{
    if (!(error.spread() > 0 && std::isfinite(error.delay())))
        return;
    // Beyond a radian across the band, the line says nothing.
    const double limit = 1 / (two_pi * std::sqrt(d_tone_spread));
    const double late = std::clamp(error.delay(), -limit, limit);
    const double total = d_delay_variance + 1 / (2 * square(two_pi) * error.spread());
    const double delay_gain = d_delay_variance / total, slope_gain = d_covariance / total;
    d_where.delay.value += delay_gain * late;
    add_to_clock(slope_gain * late);
    d_slope_variance -= slope_gain * d_covariance;
    d_covariance *= 1 - delay_gain;
    d_delay_variance *= 1 - delay_gain;
}

void carrier_and_clock::correct_drift(const phase_tilt& motion)
{
    if (!(motion.spread() > 0 && std::isfinite(motion.delay())))
        return;
    // In a fade the taps move much, and it means little.
    d_usual_spread = std::max(motion.spread(), d_usual_spread * (1 - 1 / drift_memory_pulses));
    add_to_clock(motion.delay() * motion.spread() / d_usual_spread / drift_memory_pulses);
}

double carrier_and_clock::first_sample() const
{
    return d_origin.start + d_origin.delay.at(-d_reader.centre_sample());
}

double carrier_and_clock::stretch() const
{
    return (d_where.delay.value - d_origin.delay.value) / (d_where.start - d_origin.start);
}

double carrier_and_clock::carrier_offset(double channel_radians) const
{
    const double turns = d_reader.rotation(d_where).value - d_reader.rotation(d_origin).value;
    return (turns + channel_radians / two_pi) / (d_where.start - d_origin.start) / (1 + stretch());
}

double carrier_and_clock::clock_offset() const { return -stretch() / (1 + stretch()); }

} // namespace gr::radcom

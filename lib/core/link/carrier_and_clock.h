#pragma once

#include "core/link/pulse_reader.h"

namespace gr::radcom
{

// A least-squares line through phase against frequency, whose slope is a delay. Each sum is over
// frequencies f from the band's centre, in cycles per sample, with a power and a turn at each.
struct phase_tilt {
    float power = 0, power_f = 0, power_ff = 0; // the sums of power, power f and power f^2
    float turn = 0, turn_f = 0;                 // of power times radians, and of that times f

    // The power's second moment about its centre.
    double spread() const { return power_ff - double(power_f) * power_f / power; }
    double delay() const { return (double(turn) * power_f / power - turn_f) / (two_pi * spread()); }
};

// Keeps the alignment on the transmitter's carrier and sample clock, which are followed apart: on
// a moving radio, or one with two oscillators, neither tells the other.
class carrier_and_clock
{
public:
    carrier_and_clock(const waveform& shape, int period);

    // `noise` is the acquisition's N0 / E, over all antennas.
    void start(const alignment& first, double noise);
    const alignment& where() const { return d_where; }
    void next_pulse();

    // The channel turns by this much per pulse, which the carrier takes over.
    void add_turn(double radians) { d_where.carrier.slope += radians / (two_pi * d_period); }
    // On a single path, the pulse came late by this tilt, whose powers are over the noise variance.
    void correct_delay(const phase_tilt& error);
    // With echoes, the taps follow the delay, and have drifted by this tilt since the last pulse.
    void correct_drift(const phase_tilt& motion);

    // Since the start: the first pulse's sample, the carrier offset in cycles per sample given the
    // channel's own turn, and the clock offset, positive if the transmitter's is the faster.
    double first_sample() const;
    double carrier_offset(double channel_radians) const;
    double clock_offset() const;

private:
    double stretch() const;
    void add_to_clock(double samples_per_pulse);

    pulse_reader d_reader;
    int d_period;
    double d_tone_spread;
    alignment d_where, d_origin;
    // Of a Kalman filter on the delay, with its slope counted per pulse.
    double d_delay_variance = 0, d_covariance = 0, d_slope_variance = 0;
    double d_usual_spread = 0;
};

} // namespace gr::radcom

#pragma once

#include "core/radar/doppler_filter.h"
#include "core/radar/geometry.h"
#include "core/radar/matched_filter.h"

namespace gr::radcom
{

// A value for each delay, from mean_pulse::first_lag on: the matched filter's output, or a filter.
using profile = std::vector<cdouble>;

double energy(const profile& values);

// The matched filter, and what it makes of an echo in the mean over an interval's pulses.
class mean_pulse
{
public:
    // Room before zero delay for early leakage, and for the tails of echoes between two samples.
    static constexpr int first_lag = -32;

    mean_pulse(const geometry& layout, bool cancelled);

    const geometry layout;
    // The delays of a profile. Targets are looked for in a part of them, a little wider than the
    // map, since their sidelobes reach into it.
    const int lags, first_searched, end_searched;

    // Learns the pulses, whose samples have a mean power of about 1. False if the sample is silent.
    bool measure(const cfloat* sent);
    // The pulses have much in common, so that their range sidelobes do not average away.
    bool structured() const { return d_structured; }
    // The peak of an echo of amplitude 1, and the variance that noise of power 1 has there.
    double peak() const { return d_autocorrelation[0].real(); }
    // The power per sample of echoes whose profile has this energy.
    double power_of(double profile_energy) const { return profile_energy / d_energy; }
    // The noise that an echo's range sidelobes are equal to, as a share of its power.
    double smear_share() const;
    // The profile of an echo is zero from this many samples away.
    int reach() const { return d_shape.size(); }
    // The profile of an echo of `cycles` per sample of Doppler, at lags 1 - reach() to reach() - 1.
    std::vector<cfloat> shape(double cycles) const;
    // Bounds that profile's power, relative to its peak, from `distance` samples on.
    double envelope(double distance) const;

    // One row for each lag, times its gain if any. Both streams point at the first pulse.
    void correlate(const cfloat* sent, const cfloat* echo, pulse_rows& out,
                   const float* gains = nullptr);
    // The mean profile of the sample, which is a run of pulses in the middle of the interval:
    // enough for a fit that adds under a hundredth to the noise.
    profile sample_mean(const cfloat* reference, const cfloat* echo);
    std::vector<cfloat> sample_autocorrelation(const cfloat* reference);
    profile interval_mean(const cfloat* reference, const cfloat* echo,
                          const doppler_filter& window);

    // The filter on the sent samples whose echo has this mean profile.
    profile taps_of(const profile& mean) const;
    // The matched filter's notch, as such a filter.
    profile notch() const;

private:
    matched_filter d_filter;
    doppler_filter d_sample;
    std::vector<cfloat> d_autocorrelation, d_shape;
    std::vector<double> d_envelope;
    double d_energy = 0;
    bool d_structured = false;
};

// The whole convolution of `count` taps with a shape.
std::vector<cfloat> convolved(const cfloat* taps, int count, const std::vector<cfloat>& shape);

} // namespace gr::radcom

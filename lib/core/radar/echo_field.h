#pragma once

#include "core/radar/doppler_filter.h"
#include "core/radar/geometry.h"
#include "core/radar/matched_filter.h"

namespace gr::radcom
{

// The matched filter's output for one interval, which the canceller and the detector work on.
// It is scaled so that an echo of pure noise has unit variance in each pulse.
class echo_field
{
public:
    // Room before zero delay for early leakage, and for the tails of echoes between two samples.
    static constexpr int first_lag = -32;
    // Targets are looked for a little outside the map, since their sidelobes reach into it.
    static constexpr int first_searched = -8;

    // Unless it is `cancelled`, the sample is the whole interval.
    echo_field(const geometry& layout, const std::string& window, bool cancelled);

    const geometry layout;
    const int lags, searched;
    doppler_filter doppler;
    // Row i is delay first_lag + i.
    pulse_rows profiles;
    // The sample's mean autocorrelation at lags 0, 1, ...: the profile of a point target.
    std::vector<cfloat> autocorrelation;
    // The pulses have much in common, so that their range sidelobes do not average away.
    bool structured = false;

    // The mean profile of the sample, which is a run of pulses in the middle of the interval:
    // enough for a first fit that adds a hundredth to the noise. `echo` points at the first lag.
    std::vector<cfloat> sample_mean(matched_filter& filter, const cfloat* sent, const cfloat* echo,
                                    bool conjugate_echo = false) const;
    // The variance that noise of this power on the map gives each value of that profile.
    double sample_noise(double map_noise) const;
    // Fills `autocorrelation` and `structured`.
    void measure_pulses(matched_filter& filter, const cfloat* sent);

    static constexpr int profile_row(int searched_row)
    {
        return searched_row + first_searched - first_lag;
    }

    // Takes a profile's windowed mean out of it, and returns that mean.
    cfloat remove_static(int profile_row);

    // The map of delay first_searched + row, brought up to date first.
    const float* power(int row);
    // Makes the Doppler filter's last spectrum that row of the map.
    void show_last_spectrum(int row);
    ptrdiff_t power_step() const { return profiles.width() + max_lanes; }
    // A profile has changed: its row of the map is made again when next read, or now, while the
    // profile is still in the cache.
    void changed(int profile_row);
    void remap(int profile_row);
    void all_changed() { std::fill(d_stale.begin(), d_stale.end(), true); }

    // The mean power of the noise in rows [first, end) of the map, from its median.
    double noise(int first, int end);
    // Below this, 90 dB under the echo, a map holds only rounding errors.
    double least_noise() const { return 1e-9 * doppler.noise_gain(); }

private:
    doppler_filter d_sample;
    large_vector<float> d_power;
    std::vector<char> d_stale;
};

} // namespace gr::radcom

// Checked settings, and what follows from them.
#pragma once

#include <gnuradio/radcom/radar_settings.h>
#include <gnuradio/radcom/waveform.h>

#include <utility>

namespace gr::radcom
{

constexpr double speed_of_light = 299792458.0;

void check_rates(double samp_rate, double center_freq);

// The settings, with the waveform's period, rate and carrier where they ask for those.
template <class Settings>
Settings following(const waveform& shape, Settings settings)
{
    const map_settings unset;
    if (!std::exchange(settings.follow_waveform, false))
        return settings;
    if (settings.pri == unset.pri)
        settings.pri = shape.period();
    if (settings.samp_rate == unset.samp_rate)
        settings.samp_rate = shape.rate();
    if (settings.center_freq == unset.center_freq)
        settings.center_freq = shape.carrier();
    return settings;
}

struct geometry {
    geometry(const waveform& shape, const map_settings& settings);
    geometry(const waveform& shape, const delay_doppler_settings& settings);

    double samp_rate, center_freq;
    int pulse_length, subpulse_length, period, pulses, delays;
    int rows;
    double row_hz;
    // Samples per range resolution cell: the sample rate over the band that the tones fill.
    double oversampling;
    bool permuted;

    int interval_samples() const { return pulses * period; }
    // From the first pulse's start to the last one's end.
    int train_samples() const { return (pulses - 1) * period + pulse_length; }
    double centre_time_s(uint64_t first_sample) const;
    double range_m(double delay) const { return delay * speed_of_light / (2 * samp_rate); }
    double range_rate_mps(double hz) const { return 0 - hz * speed_of_light / (2 * center_freq); }
    double doppler_hz(int row) const { return (row - rows / 2) * row_hz; }
    double range_resolution_m() const { return range_m(oversampling); }
    double velocity_resolution_mps() const { return range_rate_mps(-row_hz); }
};

} // namespace gr::radcom

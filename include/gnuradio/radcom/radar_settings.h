#pragma once

#include <complex>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace gr::radcom
{

/*!
 * \brief What every delay-Doppler map is made with.
 *
 * Where samp_rate, center_freq or pri is left at its default, the waveform's own holds, if it has
 * one. Clear follow_waveform in the derived settings to have all three taken as they stand.
 */
struct map_settings {
    static constexpr int max_pulses = 1 << 16;
    static constexpr int max_delays = 1 << 14;
    static constexpr int max_cells = 1 << 25;
    static constexpr int max_interval_samples = 1 << 25;

    double samp_rate = 20e6;
    double center_freq = 5.8e9;
    //! Pulse period in samples; 0 is gapless.
    int64_t pri = 0;
    //! Pulses per interval; 0 picks the power of two that resolves about 0.5 m/s.
    int64_t pulses = 0;
    //! Columns of the map, one per sample of delay.
    int64_t delays = 128;
    //! Across pulses: none, hann, hamming, blackman or blackmanharris.
    std::string window = "hann";
};

//! The plain matched filter, for a coherent train or for one pulse at a time.
struct delay_doppler_settings : map_settings {
    //! "train" or "single".
    std::string form = "train";
    //! Rows of a single-pulse map.
    int64_t dopplers = 65;
    //! Hertz between those rows; 0 is a quarter cycle per pulse.
    double doppler_step = 0;
    bool follow_waveform = true;
};

//! Cancellation, detection and tracking on a coherent train.
struct radar_settings : map_settings {
    static constexpr int max_cancelled_delays = 1 << 12;
    static constexpr int max_channels = 8;
    static constexpr int max_threads = 64;
    static constexpr double min_pfa = 1e-30, max_pfa = 0.1;
    static constexpr double min_spacing = 0.01, max_spacing = 100;
    static constexpr double max_baseline = 1e8;

    //! Cancel leakage, static clutter and the sidelobes of strong targets.
    bool clutter = true;
    //! False detections per map cell.
    double pfa = 1e-8;
    //! CFAR: "os" (ordered statistic) or "ca" (cell averaging).
    std::string detector = "os";
    //! Put the cancelled static echoes back at zero Doppler, and report them.
    bool keep_static = false;
    //! The hardware's delay in samples, taken off every range.
    double delay_offset = 0;
    bool follow_waveform = true;

    //! Receive antennas, in a uniform line. Two or more give angles.
    int64_t channels = 1;
    //! Between neighbouring antennas, in wavelengths.
    double spacing = 0.5;
    //! What each channel multiplies its signal by; empty if they are not calibrated.
    std::vector<std::complex<double>> channel_gains = {};

    //! The track whose spectrogram is made; 0 follows the strongest for as long as it lives.
    int64_t focus_track = 0;
    //! A range to make the spectrogram of, in place of a track.
    std::optional<double> focus_range_m = {};

    //! Intervals processed at once; 0 suits the machine. The results do not depend on it.
    int64_t threads = 0;
    //! Skip intervals when behind, instead of holding up the inputs.
    bool live = false;

    //! For positions: metres to a transmitter elsewhere on the antennas' line, negative on the
    //! first channel's side.
    double baseline = 0;
};

} // namespace gr::radcom

#pragma once

#include <cstdint>
#include <string>

namespace gr::radcom
{

//! What every delay-Doppler map is made with.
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
};

//! Cancellation, detection and tracking on a coherent train.
struct radar_settings : map_settings {
    static constexpr int max_cancelled_delays = 1 << 12;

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
};

} // namespace gr::radcom

// What the signal chain makes of one interval.
#pragma once

#include "core/radar/detect/slow_band.h"

#include <cstdint>
#include <vector>

namespace gr::radcom
{

// What one receive channel holds of an echo, in the units of the map's square root.
struct channel_echo {
    // At the middle of the interval. All channels share one delay and one Doppler.
    cdouble amplitude;
    // The variance of `amplitude`.
    double variance;
};

struct point_echo {
    double delay, doppler_hz;
    // The peak on the map, and the mean noise of the map around it.
    double power, noise;
    std::vector<channel_echo> channels;
    // Under 1 if the last interval's echoes were found in some of the same samples.
    double novelty = 1;
    // How far a null beside it may have pushed its delay.
    double delay_bias = 0;
    // Too faint to report, but of use to the tracker if it comes again and again.
    bool hint = false;
};

// What kept an interval from the receiver's own noise.
struct interval_limits {
    // RMS, of each synthesizer; 0 if too little to measure.
    double phase_noise_deg = 0;
    // The share of samples lost to bursts of interference.
    double blanked_share = 0;
    // The map's floor over what the receiver's noise alone would give.
    double floor_rise_db = 0;
};

// The matched filter's output for each pulse, at the map's delays.
struct slow_time_profiles {
    // [channel][delay][pulse], after cancellation.
    std::vector<cfloat> moving;
    // [channel][delay]: what cancellation took from every pulse.
    std::vector<cfloat> still;
};

struct interval_result {
    // Strongest first.
    std::vector<point_echo> echoes;
    // Peaks beyond the most that an interval may have.
    uint64_t dropped = 0;
    interval_limits limits;
    // For the clutter map: the map's power over its noise at [delay][row], for the rows within
    // clutter_map::rows() of zero Doppler. Empty unless static echoes are notched out.
    std::vector<float> near_zero;
    // For the longer look at slow things. Empty in the same case, and in very short intervals.
    slow_band slow;
    // Empty unless asked for.
    slow_time_profiles profiles;
};

} // namespace gr::radcom

#pragma once

#include "core/radar/track/micro_doppler.h"
#include "core/radar/track/tracker.h"

#include <memory>

namespace gr::radcom
{

// Slower targets are cancelled with the clutter; 0 if static echoes are shown.
double slowest_speed_mps(const geometry& layout, const radar_settings& settings);

// What the radar says of one interval.
struct radar_report {
    // Strongest first.
    std::vector<detection> detections;
    std::vector<track> tracks;
    interval_limits limits;
    // Of this track, or of a chosen range if that is -1. Empty if nothing is in focus.
    spectrogram_part spectrogram;
    int64_t focus_track = -1;
    double focus_range_m = 0;
};

// From what the signal chain finds to targets in metres: everything that remembers earlier
// intervals, and must see them in order.
class sensor
{
public:
    // Throws unless the settings that this stage reads are valid.
    static void check(const geometry& layout, const radar_settings& settings);

    sensor(const geometry& layout, const radar_settings& settings);
    ~sensor();

    // The settings may differ from the last call's in carrier, delay offset, gains and focus.
    radar_report interpret(interval_result& found, uint64_t first_sample,
                           const radar_settings& settings);

private:
    struct learned_scene;

    std::vector<detection> locate(const interval_result& found,
                                  const radar_settings& settings) const;
    void focus(radar_report& report, const slow_time_profiles& profiles, uint64_t first_sample,
               const radar_settings& settings);

    geometry d_layout;
    double d_delay_offset;
    uint64_t d_next_sample = 0;
    std::unique_ptr<learned_scene> d_scene;
    tracker d_tracker;
    micro_doppler d_micro_doppler;
    // The track last in focus, or -1 and the range.
    std::pair<int64_t, double> d_focus{0, 0};
};

} // namespace gr::radcom

#pragma once

#include "core/radar/canceller.h"
#include "core/radar/detector.h"
#include "core/radar/tracker.h"

#include <optional>

namespace gr::radcom
{

// From an interval of samples to its map, detections and tracks.
class sensor
{
public:
    sensor(const waveform& shape, const radar_settings& settings);
    sensor(const sensor&) = delete;

    const geometry& layout() const { return d_field.layout; }
    interval_buffer make_buffer() const;
    // Writes layout().rows x layout().delays values.
    void map(const interval_view& interval, float* power);

    // These describe the interval last mapped, strongest first.
    const std::vector<detection>& detections() const { return d_detections; }
    const std::vector<track>& tracks() const { return d_tracks; }
    uint64_t dropped_detections() const { return d_detector.dropped(); }

    void set_pfa(double pfa) { d_detector.set_pfa(pfa); }
    static void check_delay_offset(double samples);
    void set_delay_offset(double samples);
    double delay_offset() const { return d_delay_offset; }

private:
    void write_map(double scale, float* power);
    void report(const std::vector<point_target>& targets, double scale);

    bool d_keep_static;
    double d_delay_offset = 0;
    echo_field d_field;
    detector d_detector;
    matched_filter d_filter;
    std::optional<canceller> d_canceller;
    tracker d_tracker;
    std::vector<detection> d_detections;
    std::vector<track> d_tracks;
};

} // namespace gr::radcom

#pragma once

#include "core/radar/clutter_map.h"
#include "core/radar/signal_chain.h"
#include "core/radar/tracker.h"

namespace gr::radcom
{

// From an interval of samples to its map, detections and tracks.
class sensor
{
public:
    sensor(const waveform& shape, const radar_settings& settings);
    sensor(const sensor&) = delete;

    const geometry& layout() const { return d_chain.layout(); }
    interval_buffer make_buffer() const;
    // Writes layout().rows x layout().delays values.
    void map(const interval_view& interval, float* power);

    // These describe the interval last mapped, strongest first.
    const std::vector<detection>& detections() const { return d_detections; }
    const std::vector<track>& tracks() const { return d_tracks; }
    uint64_t dropped_detections() const { return d_dropped; }

    void set_pfa(double pfa);
    static void check_delay_offset(double samples);
    void set_delay_offset(double samples);
    double delay_offset() const { return d_delay_offset; }

private:
    double d_pfa, d_delay_offset = 0;
    uint64_t d_dropped = 0;
    signal_chain d_chain;
    clutter_map d_clutter;
    tracker d_tracker;
    std::vector<detection> d_detections;
    std::vector<track> d_tracks;
};

} // namespace gr::radcom

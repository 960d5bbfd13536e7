#pragma once

#include "core/link/frame_format.h"
#include "core/link/frame_tracker.h"

namespace gr::radcom
{

// A run of aligned payload pulses, with the channel as known at its end. The trial decisions had
// less to go on, so deciding again with this channel does better.
struct payload_segment {
    std::vector<std::vector<cfloat>> samples; // per antenna
    std::vector<cfloat> channel, constellation;
    frame_header header;
    bool opens_frame = false;
    std::optional<frame_quality> quality; // on the segment that ends the frame
};

struct frame_counts {
    uint64_t headers = 0;          // frames whose header decoded
    uint64_t unusable_headers = 0; // of a later format version, or contradictory
    uint64_t cut_frames = 0;       // ended early by the next frame or by the end of the stream
    uint64_t bad_values = 0;       // NaN, infinite or huge parts of samples, replaced by zero
};

// From samples to aligned payloads. The search never pauses, so a frame that has lost samples, or
// whose header claims too much, cannot hide the next one.
class frame_receiver
{
public:
    frame_receiver(const waveform& shape, int64_t pri, int antennas);

    void push(const cfloat* const* antennas, int count);
    void finish();

    std::deque<payload_segment>& segments() { return d_segments; }
    frame_counts counts() const;
    void collect_constellation(bool wanted) { d_collect_constellation = wanted; }

private:
    void advance();
    int64_t header_end(const preamble_candidate& candidate) const;
    void try_candidate(const preamble_candidate& candidate);
    void follow_payload(int64_t until);
    void cut_frame();

    waveform d_shape;
    frame_codec d_codec;
    int d_period, d_antennas, d_margin;
    int64_t d_lead_samples; // preamble and header
    sample_history d_history;
    preamble_search d_search;
    acquisition d_acquisition;
    std::unique_ptr<frame_tracker> d_tracker, d_trial_tracker;

    std::deque<preamble_candidate> d_candidates;
    int64_t d_next_start = INT64_MIN;
    size_t d_pulses_left = 0;
    payload_segment d_open_segment;
    std::deque<payload_segment> d_segments;
    frame_counts d_counts;
    bool d_collect_constellation = false;
};

} // namespace gr::radcom

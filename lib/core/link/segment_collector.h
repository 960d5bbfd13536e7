#pragma once

#include "core/link/payload_sink.h"

#include <deque>

namespace gr::radcom
{

// A run of aligned, equalised payload pulses, and the channel to correlate them with.
struct payload_segment {
    std::vector<std::vector<cfloat>> samples; // per antenna
    std::vector<cfloat> channel;              // [antenna][tone]
    frame_header header;
    bool opens_frame = false;
    std::optional<frame_quality> quality; // on the segment that ends the frame
};

// In place of packet_decoder, for those who demodulate and decode in blocks of their own.
class segment_collector : public payload_sink
{
public:
    segment_collector(const waveform& shape, int antennas);

    void open(const frame_header& header) override;
    void take(const followed_pulse& pulse) override;
    void close(const frame_quality& quality) override;

    std::deque<payload_segment>& segments() { return d_segments; }

private:
    bool channel_has_moved() const;

    int d_tones, d_length;
    std::vector<std::vector<cfloat>> d_pulses;
    std::vector<cfloat> d_channel;
    payload_segment d_open;
    std::deque<payload_segment> d_segments;
};

} // namespace gr::radcom

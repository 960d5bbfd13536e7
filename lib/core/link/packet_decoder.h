#pragma once

#include "core/link/frame_format.h"
#include "core/link/payload_sink.h"
#include "core/link/pulse_log.h"

#include <deque>

namespace gr::radcom
{

struct received_packet {
    frame_header header;
    frame_quality quality;
    std::optional<decoded_payload> payload; // empty if it was damaged
};

// The receiver's last stage: payload pulses to packets, by the code that the header names.
class packet_decoder : public payload_sink
{
public:
    explicit packet_decoder(const waveform& shape) : d_codec(shape), d_log(shape) {}

    void open(const frame_header& header) override;
    void take(const followed_pulse& pulse) override;
    void close(const frame_quality& quality) override;

    std::deque<received_packet>& packets() { return d_packets; }

private:
    frame_codec d_codec;
    frame_header d_header;
    std::unique_ptr<block_decoder> d_decoder;
    pulse_log d_log;
    std::deque<received_packet> d_packets;
};

} // namespace gr::radcom

#pragma once

#include "core/link/block_code.h"
#include "core/link/equaliser.h"
#include "core/link/frame_header.h"

namespace gr::radcom
{

struct frame_quality {
    double start;          // sample of the frame's first pulse
    double snr;            // E/N0 per antenna
    double carrier_offset; // cycles per sample
    double clock_offset;   // positive if the transmitter's clock is the faster
};

struct followed_pulse {
    received_pulse received;
    float snr;                 // E/N0 over all antennas, as foretold
    std::optional<float> step; // the ratio of powers, if the channel jumped at this pulse
    const equaliser& source;
};

// Takes the payloads that a frame_receiver finds. A frame that is cut short is never closed.
class payload_sink
{
public:
    virtual ~payload_sink() = default;
    virtual void open(const frame_header& header) = 0;
    virtual void take(const followed_pulse& pulse) = 0;
    virtual void close(const frame_quality& quality) = 0;
};

} // namespace gr::radcom

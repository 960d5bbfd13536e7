// Frames to symbols and back. docs/frame-format.md is the specification.
#pragma once

#include "core/link/frame_header.h"
#include "core/link/hard_code.h"

namespace gr::radcom
{

class frame_codec
{
public:
    explicit frame_codec(const waveform& shape);

    const byte_string& preamble(int format = 1) const { return d_preambles[format - 1]; }
    int preamble_pulses(int format = 1) const { return preamble(format).size() / d_symbol_size; }
    int header_pulses(int format = 1) const { return header_copies(format) * copy_pulses(format); }
    size_t payload_pulses(const frame_header& header) const;

    // The samples of preamble and header. Refuses a period at which no receiver would hold them.
    int64_t lead_samples(int period, int antennas, int format = 1) const;

    void append_frame(const frame_header& header, byte_string payload, byte_string& symbols);
    void append_idle(splitmix& random, size_t pulses, byte_string& symbols);

    // Reads header_pulses(format) pulses; empty if the CRC fails.
    std::optional<frame_header> decode_header(int format, const received_pulse* pulses);
    std::unique_ptr<block_decoder> payload_decoder(const frame_header& header);

    // From payload_pulses(header) hard decisions alone.
    std::optional<decoded_payload> decode_payload(const frame_header& header,
                                                  const uint8_t* symbols);

private:
    block_code& header_code(int format) const;
    block_code& payload_code(const frame_header& header) const;
    int copy_pulses(int format) const;
    int header_copies(int format) const;

    int d_symbol_size;
    std::unique_ptr<hard_code> d_plain;
    std::unique_ptr<block_code> d_reed_solomon, d_header_reed_solomon, d_ldpc;
    byte_string d_preambles[frame_formats];
};

} // namespace gr::radcom

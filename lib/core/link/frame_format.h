// Frames to symbols and back. docs/frame-format.md is the specification.
#pragma once

#include "core/waveform/mapping.h"
#include "core/link/coding.h"

#include <optional>

namespace gr::radcom
{

struct frame_header {
    static constexpr int format_version = 1;
    static constexpr size_t packed_size = 20, max_length = 65535;
    static constexpr uint64_t open_ended = (uint64_t(1) << 40) - 1;

    int version = format_version;
    int coding = 0; // 0 none, 1 Reed-Solomon
    size_t length = 0;
    unsigned transfer_id = 0;
    uint64_t offset = 0;
    uint64_t transfer_size = open_ended;

    // Whether this release can follow it, and its fields agree with each other.
    bool usable() const;

    byte_string pack() const;
    // Empty unless the bytes start with a header whose CRC holds.
    static std::optional<frame_header> unpack(const byte_string& bytes);
};

struct decoded_payload {
    byte_string bytes;
    int corrected_bytes;
};

class frame_codec
{
public:
    explicit frame_codec(const waveform& shape);

    const byte_string& preamble() const { return d_preamble; }
    int preamble_pulses() const { return d_preamble.size() / d_symbol_size; }
    int header_pulses() const { return d_header_copies * d_pulses_per_header; }
    size_t payload_pulses(const frame_header& header) const;

    // The samples of preamble and header. Refuses a period at which no receiver would hold them.
    int64_t lead_samples(int period, int antennas) const;

    void append_frame(const frame_header& header, byte_string payload, byte_string& symbols);
    void append_idle(splitmix& random, size_t pulses, byte_string& symbols);

    // These read header_pulses() and payload_pulses(header) symbols; empty if the CRC fails.
    std::optional<frame_header> decode_header(const uint8_t* symbols);
    std::optional<decoded_payload> decode_payload(const frame_header& header,
                                                  const uint8_t* symbols);

private:
    size_t pulses_for(size_t bytes) const { return (8 * bytes + d_bits - 1) / d_bits; }
    size_t payload_block_size(const frame_header& header) const;
    void append_block(byte_string block, size_t pulses, splitmix& scrambler, byte_string& symbols);
    byte_string read_block(const uint8_t* symbols, size_t size, splitmix scrambler);

    mapping d_mapping;
    int d_bits, d_symbol_size;
    reed_solomon d_header_code, d_payload_code;
    byte_string d_preamble;
    int d_pulses_per_header, d_header_copies;
};

} // namespace gr::radcom

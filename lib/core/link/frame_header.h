#pragma once

#include "core/link/coding.h"

#include <array>
#include <optional>
#include <string>

namespace gr::radcom
{

constexpr int frame_formats = 2;

// The payload's codes, in the order of their numbers in the header.
struct coding_scheme {
    const char* name;
    int format;
};
constexpr std::array<coding_scheme, 3> codings{{{"none", 1}, {"rs", 1}, {"ldpc", 2}}};

// Refuses a name that is none of them.
int coding_named(const std::string& fec);

struct frame_header {
    static constexpr size_t max_length = 65535;
    static constexpr uint64_t open_ended = (uint64_t(1) << 40) - 1;

    int format = 1; // of the frame that carries it; a later version may borrow an earlier format
    int version = 1;
    int coding = 0;
    size_t length = 0;
    unsigned transfer_id = 0;
    uint64_t offset = 0;
    uint64_t transfer_size = open_ended;
    // Only format 2 carries these.
    uint64_t transfer_check = 0;
    int frame_type = 0;
    unsigned source = 0, destination = 0;

    // Also sets the format and the version that go with it.
    void set_coding(int number);

    // A two-way link's frame, in which the transfer's fields have other uses.
    bool is_station() const { return frame_type == 1; }

    // Whether this release can follow it, and its fields agree with each other.
    bool usable() const;

    // Without the CRC.
    static size_t field_bytes(int format) { return format == 1 ? 16 : 29; }
    byte_string fields() const;
    static frame_header from_fields(const byte_string& bytes);

    // With the CRC. unpack() is empty unless the bytes are a header whose CRC holds.
    byte_string pack() const;
    static std::optional<frame_header> unpack(byte_string bytes);
};

} // namespace gr::radcom

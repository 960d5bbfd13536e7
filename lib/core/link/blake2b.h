#pragma once

#include "core/link/coding.h"

#include <array>

namespace gr::radcom
{

// BLAKE2b (RFC 7693) with no key and a digest of 8 bytes. A CRC would not do as the check of a
// file: all files that end in their own CRC, as firmware often does, have the same one.
class blake2b_64
{
public:
    blake2b_64();
    void add(const byte_string& bytes);
    // The digest, its first byte the most significant.
    uint64_t finish();

private:
    void compress(bool last);

    std::array<uint64_t, 8> d_state;
    std::array<uint8_t, 128> d_block{};
    size_t d_filled = 0;
    uint64_t d_total = 0;
};

} // namespace gr::radcom

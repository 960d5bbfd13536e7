// The byte-level codes of the frame format.
#pragma once

#include "core/dsp/splitmix.h"

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::radcom
{

using byte_string = std::vector<uint8_t>;

// The formats' one source of pseudo-random numbers.
class splitmix
{
public:
    explicit splitmix(uint64_t seed) : d_generator{seed} {}
    uint64_t next() { return d_generator(); }
    int below(int limit) { return (next() >> 32) * limit >> 32; }

    // Sets `order` to the numbers below `count`, shuffled.
    void shuffle(int count, std::vector<int>& order);

    // XORs the bytes with the next words, each most significant byte first.
    void scramble(byte_string& bytes);

private:
    splitmix64 d_generator;
};

// Numbers have their most significant byte first.
void append_number(byte_string& bytes, uint64_t value, int size);
uint64_t read_number(const byte_string& bytes, size_t at, int size);

// The CRC of Ethernet and zlib. `before` is that of the bytes that came earlier.
constexpr int crc_size = 4;
uint32_t crc32(const uint8_t* bytes, size_t count, uint32_t before = 0);
void append_crc(byte_string& bytes);
// Whether the first `covered` bytes are followed by their CRC.
bool crc_holds(const byte_string& bytes, size_t covered);

// Shortened Reed-Solomon codewords over GF(256), interleaved: of n codewords, byte i of a block
// belongs to codeword i mod n. A block is its data in order, then all the parity.
class reed_solomon
{
public:
    explicit reed_solomon(int parity_bytes);
    ~reed_solomon();
    reed_solomon(const reed_solomon&) = delete;
    reed_solomon& operator=(const reed_solomon&) = delete;

    size_t block_size(size_t data_size) const
    {
        return data_size + d_parity * codewords(data_size);
    }
    void append_parity(byte_string& data) const;

    // Repairs what it can and returns the number of bytes it changed.
    int correct(byte_string& block, size_t data_size) const;

private:
    size_t codewords(size_t data_size) const;

    int d_parity;
    void* d_codec;
};

} // namespace gr::radcom

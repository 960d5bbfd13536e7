#include "core/link/coding.h"

extern "C" {
#include <gnuradio/fec/rs.h>
}

#include <algorithm>
#include <array>

namespace gr::radcom
{
namespace
{

constexpr size_t codeword_size = 255;

// Calls action(codeword) on one strand of the block, led by zeros up to a full codeword.
template <class Action>
void with_codeword(byte_string& block, size_t strand, size_t strands, Action action)
{
    std::array<uint8_t, codeword_size> codeword{};
    const size_t length = (block.size() - strand + strands - 1) / strands;
    uint8_t* used = codeword.data() + codeword_size - length;
    for (size_t i = 0; i < length; ++i)
        used[i] = block[strand + i * strands];
    action(codeword.data());
    for (size_t i = 0; i < length; ++i)
        block[strand + i * strands] = used[i];
}

} // namespace

void splitmix::scramble(byte_string& bytes)
{
    uint64_t word = 0;
    for (size_t i = 0; i < bytes.size(); ++i, word <<= 8) {
        if (i % 8 == 0)
            word = next();
        bytes[i] ^= word >> 56;
    }
}

void splitmix::shuffle(int count, std::vector<int>& order)
{
    order.resize(count);
    for (int i = 0; i < count; ++i) {
        order[i] = i;
        std::swap(order[i], order[below(i + 1)]);
    }
}

void append_number(byte_string& bytes, uint64_t value, int size)
{
    while (size--)
        bytes.push_back(value >> 8 * size);
}

uint64_t read_number(const byte_string& bytes, size_t at, int size)
{
    uint64_t value = 0;
    while (size--)
        value = value << 8 | bytes[at++];
    return value;
}

// GNU Radio has its own only from 3.10.2, and it takes a byte at a time where this takes eight.
uint32_t crc32(const uint8_t* bytes, size_t count, uint32_t before)
{
    // remainders[n][byte] is what the byte leaves when n zero bytes follow it.
    static const auto remainders = [] {
        std::array<std::array<uint32_t, 256>, 8> tables{};
        for (uint32_t byte = 0; byte < 256; ++byte)
            for (uint32_t step = 0, remainder = byte; step < 64; ++step)
                tables[step / 8][byte] = remainder = remainder >> 1 ^ (remainder & 1) * 0xedb88320;
        return tables;
    }();
    uint32_t state = ~before;
    for (; count >= 8; bytes += 8, count -= 8) {
        uint32_t next = 0;
#pragma GCC unroll 8
        for (int i = 0; i < 8; ++i)
            next ^= remainders[7 - i][uint8_t(bytes[i] ^ uint64_t(state) >> 8 * i)];
        state = next;
    }
    while (count--)
        state = state >> 8 ^ remainders[0][uint8_t(state ^ *bytes++)];
    return ~state;
}

void append_crc(byte_string& bytes)
{
    append_number(bytes, crc32(bytes.data(), bytes.size()), crc_size);
}

bool crc_holds(const byte_string& bytes, size_t covered)
{
    return crc32(bytes.data(), covered) == read_number(bytes, covered, crc_size);
}

reed_solomon::reed_solomon(int parity_bytes)
    : d_parity(parity_bytes), d_codec(init_rs_char(8, 0x11d, 0, 1, parity_bytes))
{
}

reed_solomon::~reed_solomon() { free_rs_char(d_codec); }

size_t reed_solomon::codewords(size_t data_size) const
{
    const size_t capacity = codeword_size - d_parity;
    return (data_size + capacity - 1) / capacity;
}

void reed_solomon::append_parity(byte_string& data) const
{
    const size_t strands = codewords(data.size());
    data.resize(block_size(data.size()));
    for (size_t strand = 0; strand < strands; ++strand)
        with_codeword(data, strand, strands, [&](uint8_t* codeword) {
            encode_rs_char(d_codec, codeword, codeword + codeword_size - d_parity);
        });
}

int reed_solomon::correct(byte_string& block, size_t data_size) const
{
    const size_t strands = codewords(data_size);
    int changed = 0;
    for (size_t strand = 0; strand < strands; ++strand)
        with_codeword(block, strand, strands, [&](uint8_t* codeword) {
            changed += std::max(0, decode_rs_char(d_codec, codeword, nullptr, 0));
        });
    return changed;
}

} // namespace gr::radcom

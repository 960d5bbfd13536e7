#include "core/link/blake2b.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

constexpr std::array<uint64_t, 8> initial{
    0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
    0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179};
// The order in which each round takes the block's words, a hexadecimal digit for each.
constexpr uint64_t word_orders[10] = {0x0123456789abcdef, 0xea489fd61c02b753, 0xb8c052fdae367194,
                                      0x7931dcbe265a40f8, 0x905724afe1bc683d, 0x2c6a0b834d75fe19,
                                      0xc51fed4a0763928b, 0xdb7ec13950f4862a, 0x6fe9b308c2d714a5,
                                      0xa2847615fb9e3cd0};
// Depth 1, fanout 1, no key, 8 bytes of digest.
constexpr uint64_t parameters = 0x01010008;

uint64_t rotated(uint64_t word, int bits) { return word >> bits | word << (64 - bits); }

} // namespace

blake2b_64::blake2b_64() : d_state(initial) { d_state[0] ^= parameters; }

void blake2b_64::add(const byte_string& bytes)
{
    for (size_t at = 0; at < bytes.size();) {
        // A full block waits for the next byte, since the last block is treated differently.
        if (d_filled == d_block.size())
            compress(false);
        const size_t count = std::min(d_block.size() - d_filled, bytes.size() - at);
        std::copy_n(&bytes[at], count, &d_block[d_filled]);
        d_filled += count;
        at += count;
    }
}

uint64_t blake2b_64::finish()
{
    std::fill(d_block.begin() + d_filled, d_block.end(), 0);
    compress(true);
    return __builtin_bswap64(d_state[0]);
}

void blake2b_64::compress(bool last)
{
    uint64_t words[16] = {}, v[16];
    for (size_t i = 0; i < d_block.size(); ++i)
        words[i / 8] |= uint64_t(d_block[i]) << i % 8 * 8;
    std::copy(d_state.begin(), d_state.end(), v);
    std::copy(initial.begin(), initial.end(), v + 8);
    v[12] ^= d_total += d_filled;
    v[14] = last ? ~v[14] : v[14];
    for (int round = 0; round < 12; ++round) {
        uint64_t order = word_orders[round % 10];
        // The four columns of a 4 x 4 matrix, then its four diagonals.
#pragma GCC unroll 8
        for (int i = 0; i < 8; ++i, order <<= 8) {
            const auto at = [&](int row) -> uint64_t& {
                return v[4 * row + (i + i / 4 * row) % 4];
            };
            const auto mix = [&](uint64_t word, int first, int second) {
                at(3) = rotated(at(3) ^ (at(0) += at(1) + word), first);
                at(1) = rotated(at(1) ^ (at(2) += at(3)), second);
            };
            mix(words[order >> 60], 32, 24);
            mix(words[order >> 56 & 15], 16, 63);
        }
    }
    for (int i = 0; i < 8; ++i)
        d_state[i] ^= v[i] ^ v[i + 8];
    d_filled = 0;
}

} // namespace gr::radcom

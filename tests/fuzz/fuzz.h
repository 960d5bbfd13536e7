// What the fuzzers share. Everything random follows from the round's seed.
#pragma once

#include "core/link/frame_format.h"

#include <iostream>
#include <random>

using namespace gr::radcom;

inline std::mt19937_64 engine;
inline uint64_t seed;
// How often the rounds got this far; the arrays are by format.
struct depths {
    uint64_t payloads[frame_formats], packets[frame_formats], refused_headers, equalised_frames;
};
inline depths reached;

inline size_t below(size_t limit) { return engine() % limit; }
inline double between(double low, double high)
{
    return std::uniform_real_distribution(low, high)(engine);
}

inline void check(bool condition, const char* claim)
{
    if (condition)
        return;
    std::cerr << "seed " << seed << ": not true that " << claim << '\n';
    std::abort();
}

inline byte_string random_bytes(size_t count)
{
    byte_string bytes(count);
    for (uint8_t& byte : bytes)
        byte = engine();
    return bytes;
}

inline waveform random_waveform()
{
    const int tones = 2 + below(below(8) ? 10 : 40), step = below(4) ? 1 : 1 + below(3);
    const bool permute = below(5);
    return waveform(tones, 2 - permute + below(below(4) ? 4 : 63), tones * step + below(2 * tones),
                    step, {}, permute);
}

// Every field may be wrong, and the CRC still holds.
inline frame_header forged_header()
{
    const auto extreme = [](int bits) {
        const uint64_t most = (uint64_t(1) << bits) - 1;
        return below(3) ? below(most) >> below(bits) : most * below(2);
    };
    frame_header header;
    header.set_coding(below(codings.size()));
    header.version = below(8) ? header.version : extreme(8);
    header.coding = below(8) ? header.coding : extreme(8);
    header.length = extreme(16);
    header.transfer_id = extreme(16);
    header.offset = extreme(40);
    header.transfer_size = extreme(40);
    if (header.format > 1) {
        header.transfer_check = engine();
        header.frame_type = below(8) ? below(2) : extreme(8);
        header.source = extreme(16);
        header.destination = extreme(16);
    }
    return header;
}

void fuzz_codec(const waveform& shape);
void check_demapper();
void fuzz_receiver(const waveform& shape);

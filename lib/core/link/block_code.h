// A code carries a block of bytes on whole pulses, and checks it by a CRC on the way back.
#pragma once

#include "core/dsp/simd.h"
#include "core/link/coding.h"

#include <memory>
#include <optional>

namespace gr::radcom
{

struct received_pulse {
    // [subpulse][tone]: the correlations times conj(h), summed over the antennas. The
    // log-likelihood of a point is 2 Re(cell conj(point)) / noise. Without cells, a soft code takes
    // the symbol.
    const cfloat* cells;
    float noise;
    const uint8_t* symbol; // the hard decision, which is all that a hard code reads
};

struct decoded_payload {
    byte_string bytes;
    int corrected_bytes;
};

// Takes the pulses of one block in order. It must not outlive its code.
class block_decoder
{
public:
    virtual ~block_decoder() = default;
    virtual void push(const received_pulse& pulse) = 0;
    // Empty unless every pulse has come and the CRC holds.
    virtual std::optional<decoded_payload> finish() = 0;
};

// The seed makes equal blocks give different pulses.
class block_code
{
public:
    virtual ~block_code() = default;
    virtual size_t pulses(size_t size) const = 0;
    virtual void encode(byte_string bytes, uint64_t seed, byte_string& symbols) = 0;
    virtual std::unique_ptr<block_decoder> decoder(size_t size, uint64_t seed) = 0;
};

} // namespace gr::radcom

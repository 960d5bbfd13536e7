#pragma once

#include "core/link/block_code.h"
#include "core/waveform/mapping.h"

namespace gr::radcom
{

// Frame format 1: scrambled bytes as the indices of pulses, with Reed-Solomon parity or with none.
class hard_code : public block_code
{
public:
    hard_code(const waveform& shape, int parity_bytes);

    size_t pulses(size_t size) const override
    {
        return (8 * block_size(size) + d_bits - 1) / d_bits;
    }
    void encode(byte_string bytes, uint64_t seed, byte_string& symbols) override;
    std::unique_ptr<block_decoder> decoder(size_t size, uint64_t seed) override;

    // The block, padded with zeros to so many pulses, and scrambled.
    void append_scrambled(byte_string block, size_t pulses, splitmix& scrambler,
                          byte_string& symbols);

private:
    class reader;

    size_t block_size(size_t size) const;

    mapping d_mapping;
    int d_bits, d_symbol_size;
    std::optional<reed_solomon> d_parity;
};

} // namespace gr::radcom

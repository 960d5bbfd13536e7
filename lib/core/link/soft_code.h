#pragma once

#include "core/link/pulse_labels.h"

#include <map>

namespace gr::radcom
{

// Frame format 2: LDPC codewords on labelled pulses. The demapper and the code take turns, each
// starting from what the other has learned, until the CRC holds.
class soft_code : public block_code
{
public:
    explicit soft_code(const waveform& shape);

    size_t pulses(size_t size) const override;
    void encode(byte_string bytes, uint64_t seed, byte_string& symbols) override;
    std::unique_ptr<block_decoder> decoder(size_t size, uint64_t seed) override;

private:
    class reader;
    struct layout;

    int codeword_pulses(size_t size) const;
    const layout& layout_for(size_t size);
    std::optional<decoded_payload> decode_codeword(size_t size, const float* cells);

    pulse_labels d_labels;
    int d_symbol_size;
    std::map<size_t, std::shared_ptr<layout>> d_layouts;
    aligned_vector<float> d_priors, d_ratios, d_beliefs, d_messages;
};

} // namespace gr::radcom

#include "core/link/hard_code.h"

namespace gr::radcom
{

class hard_code::reader : public block_decoder
{
public:
    reader(hard_code& code, size_t size, uint64_t seed)
        : d_code(code), d_size(size), d_pulses(code.pulses(size)), d_scrambler(seed),
          d_block((d_pulses * code.d_bits + 7) / 8)
    {
    }

    void push(const received_pulse& pulse) override
    {
        if (d_taken < d_pulses)
            d_code.d_mapping.decode(pulse.symbol, d_block.data(), d_taken++ * d_code.d_bits,
                                    d_code.d_bits);
    }

    std::optional<decoded_payload> finish() override
    {
        if (d_taken < d_pulses)
            return {};
        d_block.resize(d_code.block_size(d_size));
        d_scrambler.scramble(d_block);
        int corrected = 0;
        if (!crc_holds(d_block, d_size)) {
            if (d_code.d_parity)
                corrected = d_code.d_parity->correct(d_block, d_size + crc_size);
            if (corrected == 0 || !crc_holds(d_block, d_size))
                return {};
        }
        d_block.resize(d_size);
        return decoded_payload{std::move(d_block), corrected};
    }

private:
    hard_code& d_code;
    size_t d_size, d_pulses, d_taken = 0;
    splitmix d_scrambler;
    byte_string d_block;
};

hard_code::hard_code(const waveform& shape, int parity_bytes)
    : d_mapping(require_data(shape)), d_bits(shape.bits_per_pulse()),
      d_symbol_size(shape.bytes_per_symbol())
{
    if (parity_bytes)
        d_parity.emplace(parity_bytes);
}

size_t hard_code::block_size(size_t size) const
{
    return d_parity ? d_parity->block_size(size + crc_size) : size + crc_size;
}

void hard_code::encode(byte_string bytes, uint64_t seed, byte_string& symbols)
{
    const size_t count = pulses(bytes.size());
    append_crc(bytes);
    if (d_parity)
        d_parity->append_parity(bytes);
    splitmix scrambler(seed);
    append_scrambled(std::move(bytes), count, scrambler, symbols);
}

void hard_code::append_scrambled(byte_string block, size_t pulses, splitmix& scrambler,
                                 byte_string& symbols)
{
    block.resize((pulses * d_bits + 7) / 8);
    scrambler.scramble(block);
    const size_t start = symbols.size();
    symbols.resize(start + pulses * d_symbol_size);
    for (size_t pulse = 0; pulse < pulses; ++pulse)
        d_mapping.encode(block.data(), pulse * d_bits, d_bits,
                         &symbols[start + pulse * d_symbol_size]);
}

std::unique_ptr<block_decoder> hard_code::decoder(size_t size, uint64_t seed)
{
    return std::make_unique<reader>(*this, size, seed);
}

} // namespace gr::radcom

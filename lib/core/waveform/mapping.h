#pragma once

#include <gnuradio/radcom/waveform.h>

#include <cstddef>
#include <cstdint>
#include <gmp.h>
#include <vector>

namespace gr::radcom
{

// floor(log2(L! M^L)), or of M^L without permutations.
int index_bits(int tones, int psk_order, bool permute);

// Refuses the one waveform that has a single pulse.
const waveform& require_data(const waveform& shape);

// Between a pulse's index and its symbol. The index is a mixed-radix number: the Lehmer digits
// (radices L, L-1, ... 1), then L phase digits. Bit strings are packed most significant bit first.
class mapping
{
public:
    explicit mapping(const waveform& shape);

    // The symbol whose index is the `bits` bits that start at bit `position`.
    // False if there are not that many pulses.
    bool encode(const uint8_t* bytes, size_t position, int bits, uint8_t* symbol);

    // ORs the low `bits` bits of the symbol's index into `bytes` at bit `position`.
    // False if the index needs more bits, or if the symbol is no pulse of this waveform.
    bool decode(const uint8_t* symbol, uint8_t* bytes, size_t position, int bits);

    bool is_pulse(const uint8_t* symbol) const;

private:
    // Digits [first, last), whose radices multiply to one machine word.
    struct digit_group {
        int first, last;
        mp_limb_t radix;
    };

    waveform d_shape;
    std::vector<unsigned> d_radices;
    std::vector<digit_group> d_groups;
    std::vector<mp_limb_t> d_index;
};

} // namespace gr::radcom

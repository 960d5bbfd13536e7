#include "core/waveform/mapping.h"

#include "core/dsp/checks.h"

#include <algorithm>
#include <gmpxx.h>

namespace gr::radcom
{
namespace
{

constexpr int word_bits = GMP_NUMB_BITS;

mp_limb_t read_bits(const uint8_t* bytes, size_t position, int count)
{
    mp_limb_t word = 0;
    while (count > 0) {
        const int left = 8 - position % 8, taken = std::min(left, count);
        word = word << taken | (bytes[position / 8] >> (left - taken) & ((1u << taken) - 1));
        position += taken;
        count -= taken;
    }
    return word;
}

void write_bits(uint8_t* bytes, size_t position, int count, mp_limb_t word)
{
    while (count > 0) {
        const int left = 8 - position % 8, taken = std::min(left, count);
        count -= taken;
        bytes[position / 8] |= (word >> count & ((1u << taken) - 1)) << (left - taken);
        position += taken;
    }
}

} // namespace

int index_bits(int tones, int psk_order, bool permute)
{
    mpz_class count = 1;
    for (int subpulse = 1; subpulse <= tones; ++subpulse)
        count *= psk_order * (permute ? subpulse : 1);
    return mpz_sizeinbase(count.get_mpz_t(), 2) - 1;
}

const waveform& require_data(const waveform& shape)
{
    require(shape.bits_per_pulse() > 0, "a waveform with psk_order = 1 and no permute has no data");
    return shape;
}

mapping::mapping(const waveform& shape)
    : d_shape(shape), d_radices(shape.bytes_per_symbol(), shape.psk_order()),
      d_index(shape.bits_per_pulse() / word_bits + 2)
{
    for (int digit = 0; digit < shape.tones(); ++digit)
        d_radices[digit] = shape.permute() ? shape.tones() - digit : 1;
    for (int digit = 0; digit < shape.bytes_per_symbol(); ++digit) {
        if (d_groups.empty() || d_groups.back().radix > GMP_NUMB_MAX / d_radices[digit])
            d_groups.push_back({digit, digit, 1});
        d_groups.back().radix *= d_radices[digit];
        d_groups.back().last = digit + 1;
    }
}

bool mapping::encode(const uint8_t* bytes, size_t position, int bits, uint8_t* symbol)
{
    const int words = std::max(1, (bits + word_bits - 1) / word_bits);
    if (words > int(d_index.size()))
        return false;
    for (int word = 0; word < words; ++word) {
        const int end = bits - word * word_bits, count = std::min(end, word_bits);
        d_index[word] = read_bits(bytes, position + end - count, count);
    }

    for (auto group = d_groups.rbegin(); group != d_groups.rend(); ++group) {
        mp_limb_t value = d_index[0] % group->radix;
        if (words == 1)
            d_index[0] /= group->radix;
        else
            value = mpn_divrem_1(d_index.data(), 0, d_index.data(), words, group->radix);
        for (int digit = group->last - 1; digit >= group->first; --digit) {
            symbol[digit] = value % d_radices[digit];
            value /= d_radices[digit];
        }
    }

    // Lehmer digits to tones, from the right: each tone pushes up the later ones at or above it.
    const int tones = d_shape.tones();
    for (int subpulse = tones - 2; subpulse >= 0; --subpulse) {
        const uint8_t tone = symbol[subpulse];
        for (int later = subpulse + 1; later < tones; ++later)
            symbol[later] += symbol[later] >= tone;
    }
    return mpn_zero_p(d_index.data(), words);
}

bool mapping::is_pulse(const uint8_t* symbol) const
{
    const int tones = d_shape.tones();
    uint64_t used[waveform::max_tones / 64] = {};
    for (int subpulse = 0; subpulse < tones; ++subpulse) {
        const int tone = symbol[subpulse];
        const uint64_t bit = uint64_t(1) << tone % 64;
        if (tone >= tones || used[tone / 64] & bit || (!d_shape.permute() && tone != subpulse) ||
            symbol[tones + subpulse] >= d_shape.psk_order())
            return false;
        used[tone / 64] |= bit;
    }
    return true;
}

bool mapping::decode(const uint8_t* symbol, uint8_t* bytes, size_t position, int bits)
{
    if (!is_pulse(symbol))
        return false;
    const int tones = d_shape.tones(), words = d_index.size();
    std::fill(d_index.begin(), d_index.end(), 0);
    for (const digit_group& group : d_groups) {
        mp_limb_t value = 0;
        for (int digit = group.first; digit < group.last; ++digit) {
            uint8_t lower_later = 0;
            for (int later = digit + 1; later < tones; ++later)
                lower_later += symbol[later] < symbol[digit];
            value = value * d_radices[digit] + (digit < tones ? lower_later : symbol[digit]);
        }
        if (group.first > 0)
            mpn_mul_1(d_index.data(), d_index.data(), words, group.radix);
        mpn_add_1(d_index.data(), d_index.data(), words, value);
    }

    mp_limb_t excess = 0;
    for (int word = 0; word < words; ++word) {
        const int end = bits - word * word_bits, count = std::clamp(end, 0, word_bits);
        write_bits(bytes, position + end - count, count, d_index[word]);
        excess |= count < word_bits ? d_index[word] >> count : 0;
    }
    return excess == 0;
}

} // namespace gr::radcom

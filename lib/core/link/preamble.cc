#include "core/link/preamble.h"

#include "core/waveform/mapping.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

// Enough subpulses to stand out from noise, and enough bits to stand out from data.
constexpr int min_subpulse_pairs = 24, min_bits = 64;

// Welch's construction, cut down to size. It is a Costas array when tones + 1 or tones + 2 is
// prime, and for tones + 3 if that prime has the primitive root 2; otherwise it is nearly one.
std::vector<int> welch_order(int tones)
{
    for (int modulus = tones + 1;; ++modulus)
        for (int root = 2; root < modulus; ++root) {
            std::vector<int> order;
            int power = 1, steps = 0;
            do {
                if (power >= modulus - tones)
                    order.push_back(power - (modulus - tones));
                power = power * root % modulus;
            } while (++steps < modulus && power != 1);
            // Only a primitive root of a prime takes modulus - 1 steps to come back to 1.
            if (power == 1 && steps == modulus - 1)
                return order;
        }
}

} // namespace

byte_string preamble_symbols(const waveform& shape, int format)
{
    const int tones = shape.tones(), bits = require_data(shape).bits_per_pulse();
    const int pairs =
        std::max({2, (min_subpulse_pairs + tones - 1) / tones, (min_bits + bits - 1) / bits});
    const std::vector<int> base = welch_order(tones);
    splitmix random(0);
    byte_string symbols;
    for (int pair = 0; pair < format * pairs; ++pair) {
        const int mirrors = pair < 4 ? pair : random.next() % 4;
        for (int pulse = 0; pulse < 2; ++pulse) {
            for (int subpulse = 0; subpulse < tones; ++subpulse) {
                const int tone = base[mirrors & 1 ? tones - 1 - subpulse : subpulse];
                symbols.push_back(!shape.permute() ? subpulse
                                  : mirrors & 2    ? tones - 1 - tone
                                                   : tone);
            }
            for (int subpulse = 0; subpulse < tones; ++subpulse)
                symbols.push_back(random.next() % shape.psk_order());
        }
    }
    return symbols;
}

} // namespace gr::radcom

#include "core/link/soft_code.h"

#include "core/link/ldpc.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

// Longer codewords gain little, and would no longer be decoded within the processor's cache.
constexpr size_t max_codeword_bytes = 1024;
// Three passes cost about as much as one demapping. More turns gain under 0.05 dB.
constexpr int max_turns = 16, passes_per_turn = 3;
constexpr size_t max_kept_layouts = 16;
constexpr float known_zero = 1000;

// The bytes of each codeword of a block, as equal as they can be.
std::vector<size_t> codeword_sizes(size_t size)
{
    std::vector<size_t> sizes((size + max_codeword_bytes - 1) / max_codeword_bytes);
    for (size_t i = 0; i < sizes.size(); ++i)
        sizes[i] = (size + i) / sizes.size();
    return sizes;
}

int data_bits(size_t size) { return 8 * (size + crc_size); }

} // namespace

// The code for one size of codeword, and where each bit of it is sent.
struct soft_code::layout {
    struct sent_bit {
        int bit, place;    // in the codeword, and in the pulses
        int belief, ratio; // the same two, in the arrays of the decoder and of the demapper
    };

    layout(size_t size, int pulse_count, int pulse_bits)
        : pulses(pulse_count),
          code(data_bits(size), (pulses * pulse_bits - data_bits(size)) / circulant_bits)
    {
        std::vector<int> places;
        splitmix(1).shuffle(pulses * pulse_bits, places);
        for (int bit = 0; bit < code.bits(); ++bit)
            if (bit < data_bits(size) || bit >= code.first_parity_bit()) {
                const int place = places[sent.size()];
                const int ratio =
                    pulse_labels::batched_index(place / pulse_bits, place % pulse_bits, pulse_bits);
                sent.push_back({bit, place, code.belief_of(bit), ratio});
            }
    }

    int pulses;
    ldpc_code code;
    std::vector<sent_bit> sent;
};

// Decodes each codeword as soon as it is whole, and ignores the rest once one has failed.
class soft_code::reader : public block_decoder
{
public:
    reader(soft_code& code, size_t size, uint64_t seed)
        : d_code(code), d_sizes(codeword_sizes(size)), d_random(seed)
    {
    }

    void push(const received_pulse& pulse) override
    {
        if (d_failed || d_codeword == d_sizes.size())
            return;
        const int pulses = d_code.codeword_pulses(d_sizes[d_codeword]);
        d_cells.resize(pulse_labels::batched_size(pulses, d_code.d_labels.cell_floats()));
        d_code.d_labels.gather(pulse, d_random, d_taken, d_cells.data());
        if (++d_taken < pulses)
            return;
        d_taken = 0;
        const auto decoded = d_code.decode_codeword(d_sizes[d_codeword++], d_cells.data());
        d_failed = !decoded;
        if (d_failed)
            return;
        d_payload.bytes.insert(d_payload.bytes.end(), decoded->bytes.begin(), decoded->bytes.end());
        d_payload.corrected_bytes += decoded->corrected_bytes;
    }

    std::optional<decoded_payload> finish() override
    {
        if (d_failed || d_codeword < d_sizes.size())
            return {};
        return std::move(d_payload);
    }

private:
    soft_code& d_code;
    std::vector<size_t> d_sizes;
    splitmix d_random;
    size_t d_codeword = 0;
    int d_taken = 0;
    bool d_failed = false;
    aligned_vector<float> d_cells;
    decoded_payload d_payload{};
};

soft_code::soft_code(const waveform& shape)
    : d_labels(shape), d_symbol_size(shape.bytes_per_symbol())
{
}

// A short code needs a lower rate to be as strong as a long one, which the constant term gives it.
int soft_code::codeword_pulses(size_t size) const
{
    const int least_bits = data_bits(size) * 13 / 10 + 108;
    return (least_bits + d_labels.bits() - 1) / d_labels.bits();
}

size_t soft_code::pulses(size_t size) const
{
    size_t total = 0;
    for (size_t part : codeword_sizes(size))
        total += codeword_pulses(part);
    return total;
}

const soft_code::layout& soft_code::layout_for(size_t size)
{
    if (!d_layouts.count(size)) {
        if (d_layouts.size() == max_kept_layouts)
            d_layouts.clear();
        d_layouts[size] = std::make_shared<layout>(size, codeword_pulses(size), d_labels.bits());
    }
    return *d_layouts[size];
}

void soft_code::encode(byte_string bytes, uint64_t seed, byte_string& symbols)
{
    splitmix random(seed);
    auto next = bytes.begin();
    for (size_t size : codeword_sizes(bytes.size())) {
        byte_string data(next, next + size);
        next += size;
        append_crc(data);
        const layout& plan = layout_for(size);
        const byte_string word = plan.code.encode(data);
        byte_string bits(plan.pulses * d_labels.bits());
        for (const layout::sent_bit& one : plan.sent)
            bits[one.place] = word[one.bit];
        const size_t start = symbols.size();
        symbols.resize(start + plan.pulses * d_symbol_size);
        for (int pulse = 0; pulse < plan.pulses; ++pulse)
            d_labels.label(&bits[pulse * d_labels.bits()], random,
                           &symbols[start + pulse * d_symbol_size]);
    }
}

std::optional<decoded_payload> soft_code::decode_codeword(size_t size, const float* cells)
{
    const layout& plan = layout_for(size);
    // The places and the bits that carry nothing stay known zeros.
    d_priors.assign(pulse_labels::batched_size(plan.pulses, d_labels.bits()), known_zero);
    d_ratios.resize(d_priors.size());
    d_beliefs.assign(plan.code.belief_count(), known_zero);
    d_messages.assign(plan.code.message_count(), 0);
    for (const layout::sent_bit& one : plan.sent)
        d_priors[one.ratio] = 0;

    const auto decide = [&] {
        byte_string bytes(size + crc_size);
        const layout::sent_bit* one = plan.sent.data();
        for (uint8_t& byte : bytes) {
            unsigned value = 0;
            for (int bit = 0; bit < 8; ++bit)
                value = 2 * value + (d_beliefs[one++->belief] < 0);
            byte = value;
        }
        return bytes;
    };
    byte_string uncorrected;
    for (int turn = 0; turn < max_turns; ++turn) {
        d_labels.demap(plan.pulses, cells, d_priors.data(), d_ratios.data());
        for (const layout::sent_bit& one : plan.sent)
            d_beliefs[one.belief] = d_beliefs[one.belief + circulant_bits] =
                d_priors[one.ratio] + d_ratios[one.ratio];
        if (turn == 0)
            uncorrected = decide();
        for (int pass = 0; pass < passes_per_turn; ++pass)
            RADCOM_SIMD(ldpc_pass)(plan.code.plan(), d_beliefs.data(), d_messages.data());
        if (byte_string bytes = decide(); crc_holds(bytes, size)) {
            int corrected = 0;
            for (size_t i = 0; i < bytes.size(); ++i)
                corrected += bytes[i] != uncorrected[i];
            bytes.resize(size);
            return decoded_payload{std::move(bytes), corrected};
        }
        for (const layout::sent_bit& one : plan.sent)
            d_priors[one.ratio] = d_beliefs[one.belief] - d_ratios[one.ratio];
    }
    return {};
}

std::unique_ptr<block_decoder> soft_code::decoder(size_t size, uint64_t seed)
{
    return std::make_unique<reader>(*this, size, seed);
}

} // namespace gr::radcom

#include "core/link/pulse_labels.h"

#include "core/waveform/modulator.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <volk/volk.h>

namespace gr::radcom
{
namespace
{

// Echoes and interference that the noise figure leaves out must not make a pulse sure of a wrong
// tone. So none counts as better than this log-likelihood ratio between neighbouring phases, which
// is E/N0 = 20 dB for the default waveform.
constexpr float greatest_margin = 25;
// A hard decision is trusted as if it had been made at this margin.
constexpr float decided_margin = 6;

int floor_log2(int value) { return 31 - __builtin_clz(value); }

int read_gray(const uint8_t*& bits, int count)
{
    int value = 0;
    while (count--)
        value = value << 1 | ((value & 1) ^ *bits++);
    return value;
}

float energy_of(const cfloat* cells, int count)
{
    const float* const values = reinterpret_cast<const float*>(cells);
    float energy;
    volk_32f_x2_dot_prod_32f(&energy, values, values, 2 * count);
    return energy;
}

} // namespace

pulse_labels::pulse_labels(const waveform& shape)
    : d_shape(shape), d_phase_bits(floor_log2(shape.psk_order())), d_tones(shape.tones()),
      d_turns(shape.tones()), d_points(psk_points(shape.psk_order())),
      d_scratch(max_labelled_tones * max_labelled_tones * max_lanes << d_phase_bits)
{
    for (int value = 0; value < 1 << d_phase_bits; ++value)
        d_label_points.push_back(d_points[phase_digit(value)]);
    d_greatest_likelihood = greatest_margin / (d_phase_bits < 2 ? 1 : 1 - d_label_points[1].real());
    std::iota(d_tones.begin(), d_tones.end(), 0);

    const int longest = shape.permute() ? max_labelled_tones : 1;
    for (int first = 0; first < shape.tones(); first += longest) {
        const int size = std::min(longest, shape.tones() - first);
        std::vector<int> choice_bits, choices;
        for (int unused = size; unused > 0; --unused) {
            choice_bits.push_back(floor_log2(unused));
            choices.push_back(1 << choice_bits.back());
        }
        const int bits =
            std::accumulate(choice_bits.begin(), choice_bits.end(), size * d_phase_bits);
        d_sections.push_back({first, size, choice_bits, bits, order_trellis(choices)});
        d_bits += bits;
        d_cell_floats += 2 * size * size;
    }
}

void pulse_labels::draw(splitmix& random)
{
    if (d_shape.permute())
        random.shuffle(d_shape.tones(), d_tones);
    for (int& turn : d_turns)
        turn = random.below(d_shape.psk_order());
}

void pulse_labels::label(const uint8_t* bits, splitmix& random, uint8_t* symbol)
{
    draw(random);
    for (const section& part : d_sections) {
        for (int i = 0; i < part.size; ++i) {
            // The chosen tone moves to the front, and the unused ones keep their order behind it.
            const auto unused = d_tones.begin() + part.first + i;
            const auto chosen = unused + read_gray(bits, part.choice_bits[i]);
            std::rotate(unused, chosen, chosen + 1);
            symbol[part.first + i] = *unused;
        }
        for (int subpulse = part.first; subpulse < part.first + part.size; ++subpulse)
            symbol[d_shape.tones() + subpulse] =
                (phase_digit(read_gray(bits, d_phase_bits)) + d_turns[subpulse]) %
                d_shape.psk_order();
    }
}

const cfloat* pulse_labels::cells_of(const uint8_t* symbol)
{
    const int tones = d_shape.tones();
    d_decided_cells.assign(tones * tones, 0);
    for (int subpulse = 0; subpulse < tones; ++subpulse)
        if (symbol[subpulse] < tones && symbol[tones + subpulse] < d_shape.psk_order())
            d_decided_cells[subpulse * tones + symbol[subpulse]] =
                d_points[symbol[tones + subpulse]];
    return d_decided_cells.data();
}

void pulse_labels::gather(const received_pulse& received, splitmix& random, size_t pulse,
                          float* cells)
{
    draw(random);
    const int tones = d_shape.tones();
    const cfloat* const all = received.cells ? received.cells : cells_of(received.symbol);
    const float energy = energy_of(all, tones * tones);
    const float most = d_greatest_likelihood / std::sqrt(energy / tones);
    const float scale = received.cells ? std::min(2 / received.noise, most)
                                       : most * decided_margin / greatest_margin;
    float* out = cells + batched_index(pulse, 0, d_cell_floats);
    // A pulse with values that are not finite, or with nothing in it, is erased.
    if (!(std::isfinite(energy) && scale > 0 && scale < 1e20f)) {
        for (int i = 0; i < d_cell_floats; ++i)
            out[i * max_lanes] = 0;
        return;
    }
    for (const section& part : d_sections) {
        const int size = part.size, *const own_tones = &d_tones[part.first];
        for (int subpulse = part.first; subpulse < part.first + size; ++subpulse) {
            const cfloat factor = std::conj(d_points[d_turns[subpulse]]) * (scale / float(M_LN2));
            const cfloat* const row = all + subpulse * tones;
            for (int i = 0; i < size; ++i, out += 2 * max_lanes) {
                const cfloat cell = row[own_tones[i]] * factor;
                out[0] = cell.real();
                out[max_lanes] = cell.imag();
            }
        }
    }
}

void pulse_labels::demap(size_t pulses, const float* cells, const float* priors, float* ratios)
{
    for (size_t first = 0; first < pulses; first += max_lanes)
        for (section& part : d_sections) {
            const label_plan labels{part.choice_bits.data(), d_phase_bits, d_label_points.data(),
                                    d_scratch.data()};
            RADCOM_SIMD(demap_labels)(part.trellis.plan(), labels, cells, priors, ratios);
            cells += 2 * part.size * part.size * max_lanes;
            priors += part.bits * max_lanes;
            ratios += part.bits * max_lanes;
        }
}

} // namespace gr::radcom

// Frame format 2's mapping of coded bits to pulses, and its soft inverse.
//
// A pulse is cut into sections of up to eight subpulses. Each section has its own tones, and the
// bits choose only the order within it, so the demapper is exact at a cost in proportion to the
// tones. Which tones those are is shuffled anew for each pulse, and each phase is turned, so every
// pulse of the waveform is equally likely whatever the data.
#pragma once

#include "core/link/block_code.h"
#include "core/waveform/soft_decision.h"

#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

class pulse_labels
{
public:
    explicit pulse_labels(const waveform& shape);

    int bits() const { return d_bits; }

    // From bits() bits, one to a byte.
    void label(const uint8_t* bits, splitmix& random, uint8_t* symbol);

    // Arrays for the demapper hold batches of max_lanes pulses: [batch][item][pulse].
    static size_t batched_size(size_t pulses, int items) { return size_t(padded(pulses)) * items; }
    static size_t batched_index(size_t pulse, int item, int items)
    {
        return (pulse / max_lanes * items + item) * max_lanes + pulse % max_lanes;
    }
    int cell_floats() const { return d_cell_floats; }

    // Keeps the cells that label() could have used, as pulse number `pulse` of `cells`.
    void gather(const received_pulse& received, splitmix& random, size_t pulse, float* cells);

    // Priors and ratios have bits() items.
    void demap(size_t pulses, const float* cells, const float* priors, float* ratios);

private:
    struct section {
        int first, size;
        std::vector<int> choice_bits;
        int bits;
        order_trellis trellis;
    };

    void draw(splitmix& random);
    const cfloat* cells_of(const uint8_t* symbol);
    int phase_digit(int value) const { return value * d_shape.psk_order() >> d_phase_bits; }

    waveform d_shape;
    int d_phase_bits, d_bits = 0, d_cell_floats = 0;
    float d_greatest_likelihood;
    std::vector<section> d_sections;
    std::vector<int> d_tones, d_turns; // of the pulse in hand
    std::vector<cfloat> d_points, d_label_points, d_decided_cells;
    aligned_vector<float> d_scratch;
};

} // namespace gr::radcom

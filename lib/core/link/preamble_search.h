// Finds preambles without knowing the carrier offset, the channel or the gain.
//
// Every quarter subpulse (a hop), each tone is correlated over one subpulse. The two pulses of a
// preamble pair put the same tone one period apart, so the product of those two correlations has
// a phase that is known but for the carrier's turn over a period, which all pairs share. The score
// is the magnitude of the sum of these products over the power of each window's strongest tone:
// near 1 for a preamble, and small for noise and for data alike.
#pragma once

#include "core/dsp/fft.h"
#include "core/link/coding.h"
#include "core/dsp/sample_history.h"

#include <gnuradio/radcom/waveform.h>

#include <deque>

namespace gr::radcom
{

constexpr int search_batch = 128;                        // hops per step
constexpr int search_columns = search_batch + max_lanes; // hops that a step reads

// Rows of floats with a column per hop. `at` is row 0 at the batch's first hop; earlier hops
// precede it. Complex values take two rows.
struct hop_rows {
    float* at;
    ptrdiff_t stride;
};

struct search_cell {
    int tone;
    int hop;         // of the pair's second pulse, counted from the preamble's last window
    float weight[2]; // undoes the known phase of the product
    bool closes_group;
};

struct search_plan {
    int tones, hop, blocks, lag; // a window is `blocks` hops, and a period `lag`
    const cfloat* within_block;  // [tone][hop]
    const cfloat* across_blocks; // [tone][blocks]
    const search_cell* cells;
    int cell_count;
    float threshold;
    float* scratch; // 2 * (hop + 1) * search_columns
    hop_rows products, powers;
    hop_rows strongest; // the strongest tone's power, and its mean with that a period before
};

// Sets or adds to the plan's products and powers.
RADCOM_SIMD_DECLARE(void correlate_hops(const search_plan& plan, const cfloat* samples,
                                        hop_rows correlations, bool add))
// Returns whether any score is above the threshold.
RADCOM_SIMD_DECLARE(bool score_hops(const search_plan& plan, float* scores, float* levels))

class preamble_search
{
public:
    preamble_search(const waveform& shape, int period, int antennas, const byte_string& preamble);

    // Searches the samples before `end`, and appends where preambles start, to a hop or two.
    void advance(const sample_history& history, int64_t end, std::deque<int64_t>& found);

    // No later candidate starts before this sample.
    int64_t horizon() const;

private:
    class sliding_rows
    {
    public:
        sliding_rows(int rows, int kept_hops);
        hop_rows view(int first_row = 0)
        {
            return {&d_values[first_row * d_stride + d_column], d_stride};
        }
        void slide();

    private:
        int d_kept;
        ptrdiff_t d_stride;
        int d_column;
        aligned_vector<float> d_values;
    };

    void place_cells(const waveform& shape, int period, const byte_string& preamble);
    void search_one_batch(const sample_history& history, std::deque<int64_t>& found);

    int d_tones, d_hop, d_blocks, d_lag, d_span;
    float d_threshold;
    std::vector<cfloat> d_within_block, d_across_blocks;
    std::vector<search_cell> d_cells;
    aligned_vector<float> d_scratch;
    sliding_rows d_correlations, d_products, d_powers, d_strongest;
    int64_t d_next_hop = 0, d_peak_hop = 0;
    float d_peak = 0;
};

} // namespace gr::radcom

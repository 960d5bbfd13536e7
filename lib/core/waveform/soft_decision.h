// Soft decisions. The likelihood of a pulse is a product over its subpulses, so the sum over all
// tone orders is a permanent. A forward and a backward pass over the sets of tones used so far give
// it, with every cell's share, in L 2^L steps. Each vector lane takes one pulse.
#pragma once

#include "core/dsp/fft.h"

#include <cstdint>

namespace gr::radcom
{

// The tables take 8 MB at this size, and double with each further tone.
constexpr int max_soft_tones = 16;
// The most that demap_labels takes; its work per subpulse doubles with each tone.
constexpr int max_labelled_tones = 8;
// No ratio claims more than this, so that the code can overrule a pulse that misleads.
constexpr float surest_ratio = 24;

// The kernels' arrays hold max_lanes pulses side by side: [item][max_lanes]. Likelihoods and their
// ratios are logarithms to base 2, and a positive ratio favours a zero bit.
struct trellis_plan {
    int tones;
    const int* choices;     // subpulse l takes one of the lowest choices[l] unused tones
    const uint16_t* states; // the sets of tones that can have been used, subpulse by subpulse
    const int* first_state; // of each subpulse, and two more to close the list
    float* scratch;         // two vectors for each set of tones
};

// Labels are Gray codes: first the choice of each subpulse, then the phase of each.
struct label_plan {
    const int* choice_bits;
    int phase_bits;
    const cfloat* points; // by phase label
    float* scratch;       // a vector for each cell and point
};

// `cells` is [subpulse][tone][real, imaginary], scaled so that a projection is a log-likelihood.
// Each bit's ratio comes from the cells and the priors of the other bits.
RADCOM_SIMD_DECLARE(void demap_labels(const trellis_plan& trellis, const label_plan& labels,
                                      const float* cells, const float* priors, float* ratios))

// Replaces log weights, none above 0, by probabilities. `totals` gets the log of the mean weight of
// an order.
RADCOM_SIMD_DECLARE(void weigh_orders(const trellis_plan& trellis, float* cells, float* totals))

class order_trellis
{
public:
    explicit order_trellis(std::vector<int> choices);
    trellis_plan plan();

private:
    std::vector<int> d_choices, d_first_state;
    std::vector<uint16_t> d_states;
    aligned_vector<float> d_scratch;
};

// From natural log-likelihoods [pulse][subpulse][tone], the probability of each cell among all tone
// orders, and the natural log of each pulse's mean likelihood over those orders.
void tone_posteriors(const double* likelihoods, int tones, size_t pulses, float* probabilities,
                     double* totals);

} // namespace gr::radcom

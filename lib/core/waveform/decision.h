#pragma once

#include "core/dsp/fft.h"

#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

struct decision_plan {
    int tones, psk_order;
    bool permute;
    const cfloat* points;
    float* profit; // scratch for a group's cells and 2 * max_lanes more
};

// A group is as many pulses as have this many cells, or else one. While a larger one was being
// decided, the fetching of samples would stand still.
constexpr int cells_per_group = 512;

// At most one group.
RADCOM_SIMD_DECLARE(void decide_pulses(const decision_plan& plan, const cfloat* correlations,
                                       int pulses, uint8_t* symbols))

RADCOM_SIMD_DECLARE(void split_symbols(const uint8_t* symbols, int tones, int count,
                                       int32_t* permutations, int32_t* phases))

// The maximum-likelihood symbol for a pulse's L x L correlations. Cells that are not finite count
// as erased.
class decider
{
public:
    explicit decider(const waveform& shape);
    void decide(const cfloat* correlations, int pulses, uint8_t* symbols);
    int group_size() const { return d_group; }

private:
    waveform d_shape;
    int d_group;
    std::vector<cfloat> d_points;
    aligned_vector<float> d_profit;
};

} // namespace gr::radcom

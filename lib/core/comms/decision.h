#pragma once

#include "core/fft.h"

#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

struct decision_plan {
    int tones, psk_order;
    bool permute;
    const cfloat* points;
    float* profit; // scratch of tones^2 + 2 * max_lanes
};

RADCOM_SIMD_DECLARE(void decide_pulse(const decision_plan& plan, const cfloat* correlations,
                                      uint8_t* symbol))

RADCOM_SIMD_DECLARE(void split_symbols(const uint8_t* symbols, int tones, int count,
                                       int32_t* permutations, int32_t* phases))

// The maximum-likelihood symbol for a pulse's L x L correlations. Cells that are not finite count
// as erased.
class decider
{
public:
    explicit decider(const waveform& shape);
    void decide(const cfloat* correlations, uint8_t* symbol);

private:
    waveform d_shape;
    std::vector<cfloat> d_points;
    aligned_vector<float> d_profit;
};

} // namespace gr::radcom

#pragma once

#include "core/dsp/simd.h"

#include <gnuradio/radcom/waveform.h>

#include <vector>

namespace gr::radcom
{

// out[i] = in[i] * factor
RADCOM_SIMD_DECLARE(void scale_samples(const cfloat* in, cfloat factor, int count, cfloat* out))

// The PSK points, by phase digit.
std::vector<cfloat> psk_points(int psk_order);

class modulator
{
public:
    explicit modulator(const waveform& shape);

    // Samples [first, first + count) of a symbol's pulse.
    void render(const uint8_t* symbol, float amplitude, int first, int count, cfloat* out) const;

private:
    waveform d_shape;
    std::vector<cfloat> d_subpulses, d_points;
};

} // namespace gr::radcom

#pragma once

#include "core/dsp/fft.h"

#include <gnuradio/radcom/waveform.h>

#include <memory>

namespace gr::radcom
{

constexpr int max_antennas = 16;

// A centred band has two symmetries, and each halves the products. Tone i and its mirror L - 1 - i
// share a cosine and a sine. About a subpulse's centre the cosine is even and the sine odd, so they
// need only the sum and the difference of mirrored samples.
struct tone_table {
    int tones, length;
    // Per sample of the first half, two padded rows over the low tones: cosine, cosine for each,
    // then sine, -sine.
    const float* values;
    const cfloat* centres; // each tone's conjugate at the centre, over the length
    cfloat* scratch;       // 2 * subpulses_at_once * (length / 2 + max_lanes)
};
constexpr int subpulses_at_once = 8;
// Beyond this many tones an FFT per subpulse takes less time.
constexpr int max_direct_tones = 32;

// Both write out[subpulse][tone] = weights[tone] * correlation, or add to it.
RADCOM_SIMD_DECLARE(void correlate_centred(const tone_table& table, const cfloat* samples,
                                           const cfloat* weights, bool add, cfloat* out))
RADCOM_SIMD_DECLARE(void weigh_bins(const cfloat* bins, int step, const cfloat* weights, int count,
                                    bool add, cfloat* out))

// Correlates each subpulse with each tone. A clean unit pulse gives exp(j phase) in its own cells
// and 0 in the others.
class correlator
{
public:
    explicit correlator(const waveform& shape);

    // One antenna's share of h^H r; weights[tone] is conj(h).
    void correlate(const cfloat* pulse, const cfloat* weights, bool add, cfloat* out);

private:
    waveform d_shape;
    aligned_vector<float> d_table;
    aligned_vector<cfloat> d_centres, d_scratch, d_shift, d_shifted;
    std::unique_ptr<batch_fft> d_fft;
};

// conj(h) per antenna and tone, from h per antenna or per antenna and tone.
std::vector<cfloat> combining_weights(const waveform& shape, int antennas,
                                      const std::vector<cfloat>& channel);

} // namespace gr::radcom

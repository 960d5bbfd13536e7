#pragma once

#include "core/dsp/fft.h"
#include "core/dsp/sample_history.h"

#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

// The offset between two radios' sample clocks that the receiver is designed for.
constexpr double typical_clock_offset = 100e-6;

constexpr int interpolator_taps = 12;

// out[n] = (sum over i of taps[i] in[n + i]) * rotation[n] * factor
RADCOM_SIMD_DECLARE(void interpolate_and_rotate(const cfloat* in, const float* taps,
                                                const cfloat* rotation, cfloat factor, int count,
                                                cfloat* out))

// A quantity that changes steadily: its value at a pulse's centre and its change per sample.
struct ramp {
    double value = 0, slope = 0;

    double at(double samples) const { return value + slope * samples; }
    void advance(double samples) { value = at(samples); }
};

// Where a pulse lies in the stream and what the path did to it.
struct alignment {
    int64_t start = 0; // the pulse's first sample if the delay were zero
    ramp delay;        // in samples
    ramp carrier;      // in cycles, at the band's centre; so it does not move with the delay
    float gain = 1;    // applied to the samples

    void next_pulse(int period);
};

// Reads pulses on the transmitter's sample grid, with the carrier removed.
class pulse_reader
{
public:
    explicit pulse_reader(const waveform& shape);

    // `count` samples from `first`, which is counted from the pulse's start and may be outside it.
    void read(const sample_history& history, int antenna, const alignment& where, int first,
              int count, cfloat* out);

    // Where the pulse's sample `index` lies in the stream. Reading it takes up to
    // interpolator_taps more on either side.
    int64_t position(const alignment& where, int index) const;

    // The rotation that read() removes, in cycles; it is the true carrier offset.
    ramp rotation(const alignment& where) const;

    // A tone's distance from the band's centre in cycles per sample.
    double tone_offset(int tone) const { return d_tone_spacing * (tone - d_centre_tone); }
    double centre_sample() const { return 0.5 * (d_length - 1); }

private:
    int d_length;
    double d_tone_spacing, d_centre_tone, d_band_centre;
    aligned_vector<cfloat> d_rotation;
    double d_rotation_slope = 0;
};

} // namespace gr::radcom

// Reads a stream of pulses on another radio's clock and carrier.
//
// A direct path can stand 105 dB over the map's noise, and an error that changes with the
// fractional delay shows as a target. So the interpolator is a low-pass filter that has ended by
// half the sample rate: it is then the same filter at every delay, and the radar cancels it with
// the scene.
#pragma once

#include "core/dsp/fft.h"
#include "core/dsp/sample_history.h"

#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

constexpr int resampler_taps = 32;
// Samples that share one fractional delay. At 40 ppm it is wrong by 0.001 samples at their ends.
constexpr int resampler_run = 64;

// One run through the taps `between` of the way from a row of the table to the next.
RADCOM_SIMD_DECLARE(void resample_run(const cfloat* in, const float* row, float between,
                                      cfloat* out))

// out[i] = in[i] * turns[i] * factor
RADCOM_SIMD_DECLARE(void turn_run(const cfloat* in, const cfloat* turns, cfloat factor, int count,
                                  cfloat* out))

// value + slope * x
struct line {
    double value = 0, slope = 0;

    double at(double x) const { return value + slope * x; }
};

// out[n] = in[n] * exp(-2 pi j cycles.at(n))
void turn_back(const cfloat* in, line cycles, int count, cfloat* out);

class resampler
{
public:
    explicit resampler(const waveform& shape);

    // Sample n is the stream at first + n + delay.at(n), and zero where the history has none.
    // `out` needs room for `count` rounded up to whole runs.
    void read(const sample_history& history, int channel, int64_t first, line delay, int count,
              cfloat* out) const;

private:
    std::vector<float> d_table;
};

} // namespace gr::radcom

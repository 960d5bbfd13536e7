#pragma once

#include "core/dsp/lane_workspace.h"
#include "core/radar/pulse_rows.h"

#include <string>

namespace gr::radcom
{

// Everything across pulses: the window, the FFT, and tones between its bins.
// Frequencies are in bins (cycles per interval), and phases refer to the interval's centre.
class doppler_filter
{
public:
    doppler_filter(int pulses, const std::string& window);

    int pulses() const { return d_pulses; }
    // Rows: the window, whose mean is 1, and all ones.
    const float* weights() const { return d_rows[0]; }
    const float* ones() const { return d_rows[1]; }
    // The sum of the squared weights.
    double noise_gain() const { return d_noise_gain; }
    // Bins from a peak to its first null.
    int main_lobe() const { return d_terms.size(); }
    // The windowed sum of a unit tone, `bins` away from it.
    double response(double bins) const;
    // Correlation of the noise in two cells this many bins apart.
    double noise_correlation(int bins) const;
    // Bounds the power, relative to its peak, of a tone whose gain drifts over the interval.
    double spread(double bins) const;
    // The alias of `bins` nearest to zero.
    double wrapped(double bins) const;

    // Writes a unit tone into a row.
    void tone(double bins, float* row) const;
    // The windowed FFT of a row, valid until the next call; bin k is at index k modulo pulses.
    cfloat* spectrum(const float* row);
    // What a unit tone adds to the spectrum at `bin`.
    cfloat spectrum_of_tone(double bins, int bin) const;
    // The power of the last spectrum, with zero Doppler at index pulses / 2.
    void last_power(float* out);
    // The same for a row, and faster if the pulses are a power of two.
    void power(const float* row, float* out);

    struct fit {
        double bins;
        cfloat amplitude;
    };
    // The least-squares tone near `bins`, without the window, which would cost accuracy.
    // With `beside_static` a constant is fitted too.
    fit fit_tone(const float* row, double bins, bool beside_static);

private:
    int d_pulses;
    std::vector<double> d_terms;
    pulse_rows d_rows;
    double d_noise_gain = 0;
    batch_fft d_fft;
    lane_workspace d_workspace;
    aligned_vector<float> d_turns; // empty where only FFTW will do
};

} // namespace gr::radcom

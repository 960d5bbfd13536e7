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
    // The noise, relative to the peak, with the window applied twice over that with it once.
    double twice_windowed_noise() const { return d_twice_windowed_noise; }
    // Bins from a peak to its first null.
    int main_lobe() const { return d_terms.size(); }
    // The windowed sum of a unit tone, `bins` away from it.
    double response(double bins) const;
    // Correlation of the noise in two cells this many bins apart.
    double noise_correlation(int bins) const;
    // Bounds the power, relative to its peak, of a steady tone, and of one whose gain drifts.
    double sidelobe(double bins) const;
    double spread(double bins) const;
    // The alias of `bins` nearest to zero.
    double wrapped(double bins) const;

    // Writes a unit tone into a row.
    void tone(double bins, float* row) const;
    // What a unit tone adds to the spectrum at `count` bins from `first` on.
    std::vector<cdouble> lobe(double bins, int first, int count) const;

    // The windowed FFT of a row as another row, or its power, with zero Doppler at pulses / 2.
    void spectrum(const float* row, float* out);
    void power(const float* row, float* out);

private:
    row_spectrum_job fast_job() { return {d_workspace.plan(), weights(), d_turns.data()}; }
    const cfloat* by_fftw(const float* row);

    int d_pulses;
    std::vector<double> d_terms;
    pulse_rows d_rows;
    double d_noise_gain = 0, d_twice_windowed_noise = 0;
    batch_fft d_fft;
    lane_workspace d_workspace;
    aligned_vector<float> d_turns; // empty where only FFTW will do
};

} // namespace gr::radcom

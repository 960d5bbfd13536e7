// Removes what others transmit: bursts by their power in time, and lines by theirs in frequency.
// Take the lines out first, since blanking chops a carrier into wideband clicks.
#pragma once

#include "core/dsp/fft.h"

namespace gr::radcom
{

// Bursts are judged in runs of this many samples. The power of noise over one exceeds 2.5 times
// its mean once in 10^10.
constexpr int burst_run = 32;

// The mean power of each run.
RADCOM_SIMD_DECLARE(void run_powers(const cfloat* samples, size_t runs, float* powers))

// A weight per run: 1, or else expected / power where that run or a neighbour has more than
// `threshold` times its expected power. Returns the sum of 1 - weight: the runs' worth blanked.
double burst_weights(const float* powers, const float* expected, size_t runs, float threshold,
                     float* weights);

// Multiplies each run's samples by its weight.
void weigh_runs(const float* weights, size_t runs, cfloat* samples);

// Excises narrow lines from frames of `size` samples that overlap by half, under a Hann window.
//
// A line is a bin whose power, averaged over the last few frames, stands above the floor. The floor
// is a median over `smooth_bins` bins, the highest of three side by side, so the wanted spectrum
// may have any shape that is smooth on that scale, and lines may be up to 0.4 of it wide.
class line_notch
{
public:
    // `size` and `smooth_bins` are powers of two. A line has 1.75 `contrast` times the floor, and
    // more while few frames have been seen; 4 is enough for Gaussian noise never to have one.
    line_notch(int size, int smooth_bins, float contrast = 4);

    int size() const { return d_size; }
    int hop() const { return d_size / 2; }
    // The share of the spectrum that is notched.
    double share() const { return double(d_lines.size()) / d_size; }

    // Reads a frame, for the two calls below.
    void transform(const cfloat* frame);
    // Adds the frame to the average and finds the lines anew. Returns whether there are any.
    bool learn();
    // Takes the lines out of the frame's first half, given that the last call was for the frame a
    // hop earlier. With no place given, only prepares for the next call.
    void subtract(cfloat* first_half);

    // Notches a whole record in place, following lines that drift, and returns the mean share. If
    // the lines in a sample of frames have under `least` of the floor's power, that is all it
    // costs. One at half the sample rate does not count. A strong line leaves a click at each end.
    double clean(cfloat* samples, size_t count, double least);

private:
    double steady_lines(const cfloat* samples, int64_t count);
    void find_floors();
    void find_lines();

    int d_size, d_smooth_bins;
    float d_contrast;
    batch_fft d_forward, d_inverse;
    std::vector<float> d_window, d_power, d_medians, d_floors;
    std::vector<int> d_lines;
    std::vector<cfloat> d_overlap;
    int d_frames = 0;
};

} // namespace gr::radcom

// The radar's vector kernels.
#pragma once

#include "core/dsp/lane_plan.h"

#include <cstddef>

namespace gr::radcom
{

// out[d][p] = sum over n < length of echo[p echo_step + d + n] conj(reference[p reference_step +
// n])
struct correlation_job {
    lane_plan plan;
    const cfloat *reference, *echo;
    ptrdiff_t reference_step, echo_step;
    int length, pulses, lags;
    // A real, even filter along d, from -taper_reach to taper_reach; echo is read that much wider.
    const float* taper;
    int taper_reach;
    // Row d starts at rows + d row_step: padded(pulses) real parts, then the imaginary parts.
    float* rows;
    ptrdiff_t row_step;
    // If given (padded with zeros), the rows' weighted sums go to `sums` in place of the rows.
    const float* weights;
    cfloat* sums;
    bool conjugate_echo;
};

// exp(2 pi j cycles (n - origin)) ((taps + slopes (n - origin) / duration) * sent)[n]
struct line_model {
    double cycles;
    const cfloat *taps, *slopes;
};

// residual = scale echo - offset - static_taps * sent - conj(mirror_taps * sent) - the lines
struct subtraction_job {
    lane_plan plan;
    const cfloat* sent; // output n takes tap i from sent[n - i]; readable from -padded(taps)
    const cfloat* echo; // may be the residual itself
    float scale;
    cfloat offset;
    cfloat* residual;
    ptrdiff_t count;
    int taps;
    const cfloat *static_taps, *mirror_taps; // the mirror may be null
    const line_model* lines;
    int line_count;
    bool stepped; // the slopes take one time for each block of the convolution
    double origin, duration;
    cfloat* tables; // scratch, (2 + 3 line_count) plan.size
};

// The power spectrum of a weighted row, with zero frequency in the middle.
// The row's length is plan.size, a power of two and at least max_lanes squared.
struct row_spectrum_job {
    lane_plan plan;
    const float* weights;
    float* turns; // 2 plan.size floats, filled by prepare_row_spectrum
};

// One row of a CFAR test. All pointers are readable for padded(count) floats.
struct cfar_job {
    const float* cells;
    const float* const* training;
    int count, training_count;
    // Cell averaging (rank 0): cell > scale * sum. Otherwise: cell > scale * the rank-th smallest.
    int rank;
    float scale, minimum;
};

// A "row" is `count` real parts followed by `count` imaginary parts; count is padded.
// clang-format off
RADCOM_SIMD_DECLARE(
    void correlate_pulses(const correlation_job& job);
    void subtract_echoes(const subtraction_job& job);
    void prepare_row_spectrum(const row_spectrum_job& job);
    void row_power_spectrum(const row_spectrum_job& job, const float* row, float* power);
    // sum of a conj(b)
    cfloat row_product(const float* a, const float* b, int count);
    void add_scaled_row(float* to, const float* row, const cfloat* scale, int count);
    // The same two with b = tone (1, t), where t = first_time + i time_step at index i.
    void line_products(const float* a, const float* tone, float first_time, float time_step, int count, cfloat* sums);
    void add_line(float* to, const float* tone, float first_time, float time_step, int count, const cfloat* scales);
    // Subtracts the row's weighted sum times `scale`, and returns that.
    cfloat remove_mean(float* row, const float* weights, float scale, int count);
    void weigh_and_interleave(const float* row, const float* weights, int count, cfloat* out);
    void squared_magnitudes(const cfloat* values, int count, float* out);
    // to[c][r] = scale from[r][c], held below infinity
    void transpose_scaled(const float* from, ptrdiff_t from_step, int rows, int columns, float scale,
                          float* to, ptrdiff_t to_step);
    void keep_larger(float* largest, const float* values, int count);
    // Writes the columns that pass and returns their number.
    int cfar_row(const cfar_job& job, int* columns);
    // With a parabolic window, so that a delay hardly changes it.
    cfloat tapered_mean(const cfloat* samples, int count);
    double energy(const cfloat* samples, size_t count);
    void copy_scaled(const cfloat* from, size_t count, float scale, cfloat* to);
    // out[n] += gain turns[n] sum over i of taps[i] in[n - i], for a multiple of 64 samples
    void add_filtered(const cfloat* in, const float* taps, int tap_count, const cfloat* turns,
                      const cfloat* gain, int count, cfloat* out))
// clang-format on

} // namespace gr::radcom

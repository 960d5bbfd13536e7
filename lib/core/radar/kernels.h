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
    const float* row_gains; // may be null
    // If given (padded with zeros), the rows' weighted sums go to `sums` in place of the rows.
    const float* weights;
    cfloat* sums;
};

// out[n] = sum over i < taps of tap i times in[n - i]. Both streams are overrun by up to plan.size.
struct filter_job {
    lane_plan plan;
    const cfloat *in, *response;
    int taps;
    cfloat* out;
    ptrdiff_t count;
};

// A row is fitted with polynomials in time up to a parabola.
constexpr int line_terms = 3;

// Estimates both synthesizers' phases in blocks of plan.size samples, and takes their effect out.
// The prior of each phase is the sum of its squared steps, plus `pull` times its squares.
constexpr int phase_signals(int channels) { return 5 + 3 * channels; }
struct phase_channel {
    const cfloat *still, *left;
    cfloat* out;
    const cfloat* response; // of the static filter
    float precision;        // twice the variance of a phase step over that of the noise
};
struct phase_job {
    lane_plan plan; // with phase_signals() lane buffers
    const cfloat* sent;
    const phase_channel* channels;
    int channel_count;
    // `left` has been multiplied by these, one for each run of samples; null if all are 1.
    const float* weights;
    int blocks;
    ptrdiff_t step, out_step;
    // Only samples [heard_from, heard_to) of a block are data, and `kept` from `head` on go out.
    int heard_from, heard_to, head, kept;
    float pull;
    float far_precision; // what the distant clutter tells of the transmitter's phase, per sample
    int rounds;
};

// The spectrum of a weighted row, with zero frequency in the middle.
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

// Tap i of each weighs the sample i - cubic_taps / 2 places later.
constexpr int cubic_taps = 16;

// A "row" is `count` real parts followed by `count` imaginary parts; count is padded.
// clang-format off
RADCOM_SIMD_DECLARE(
    void correlate_pulses(const correlation_job& job);
    // The spectrum, in the order and scale of the lane FFT, of a filter that starts at `first_lag`.
    void filter_response(const lane_plan& plan, const cfloat* taps, int count, int first_lag, cfloat* response);
    void filter_stream(const filter_job& job);
    void remove_phase_noise(const phase_job& job);

    void prepare_row_spectrum(const row_spectrum_job& job);
    void row_spectrum(const row_spectrum_job& job, const float* row, float* spectrum);
    void row_power_spectrum(const row_spectrum_job& job, const float* row, float* power);
    // sums[k] = sum of row conj(tone) t^k for k < line_terms, with t from the middle in rows' lengths
    void row_moments(const float* row, const float* tone, int pulses, cfloat* sums);
    // row += tone (sum of scales[k] t^k)
    void add_line(float* row, const float* tone, int pulses, const cfloat* scales);
    // Subtracts the row's weighted sum times `scale`.
    void remove_mean(float* row, const float* weights, float scale, int count);
    // Across channels: rows += boost direction direction^H rows
    void boost_rows(float* const* rows, int channels, const cfloat* direction, float boost, int count);
    void weigh_and_interleave(const float* row, const float* weights, int count, cfloat* out);
    void interleave(const float* row, int pulses, float scale, cfloat* out);
    void squared_magnitudes(const cfloat* values, int count, float* out);
    void mean_power(const float* const* rows, int channels, int count, float* out);
    // Over the cells whose power is at most `limit`: the sum of a conj(b), and their number.
    cfloat quiet_product(const float* a, const float* b, const float* power, float limit, int count, int* cells);
    // Minus the log of the chance that noise has more power than these cells once it is whitened by
    // the lower triangle of `whitener`. That is exponential for any number of channels.
    void surprise(const float* const* rows, int channels, const cfloat* whitener, int count, float* out);
    // Writes the columns whose power is above `limit`, and returns their number.
    int cells_above(const float* power, int count, float limit, int* columns);
    int cfar_row(const cfar_job& job, int* columns);
    // to[c][r] = scale from[r][c], held below infinity
    void transpose_scaled(const float* from, ptrdiff_t from_step, int rows, int columns, float scale,
                          float* to, ptrdiff_t to_step);

    double energy(const cfloat* samples, size_t count);
    void copy_scaled(const cfloat* from, size_t count, float scale, cfloat* to);
    // With a parabolic window, so that a delay hardly changes it.
    cfloat tapered_mean(const cfloat* samples, int count);
    // From here on, counts are multiples of burst_run.
    // sum of a conj(b)
    cfloat sample_product(const cfloat* a, const cfloat* b, size_t count);
    // left = (echo - offset) gain - still, where the gain runs straight from gains[0] to gains[1]
    void subtract_still(const cfloat* echo, const cfloat* offset, const cfloat* gains, const cfloat* still,
                        int count, cfloat* left);
    // left -= scale weights echo, with a weight for each run, or none
    void subtract_weighted(const cfloat* echo, const cfloat* scale, const float* weights, size_t count, cfloat* left);
    // Adds to each run's power twice that of the part of `left` which is in phase with `still`.
    // Like the matched filter, it ignores what lies at half the sample rate.
    void add_in_phase_powers(const cfloat* left, const cfloat* still, size_t runs, float* powers);
    // out[n] = conj(in[n]) exp(2 pi j cycles n)
    void mirror_image(const cfloat* in, double cycles, size_t count, cfloat* out);
    // out = in + scale (|u|^2 - 1) u, where u is `in` at twice the rate. Each of the three filters
    // has cubic_taps: to the even samples of u, to the odd ones, and from the odd ones back.
    // `out` may be `in`.
    void add_cubic(const cfloat* in, const float* filters, const cfloat* scale, size_t count, cfloat* out))
// clang-format on

} // namespace gr::radcom

// Kernels for a filter that changes from pulse to pulse, as a cubic B-spline at each delay.
#pragma once

#include "core/dsp/lane_plan.h"

#include <cstddef>

namespace gr::radcom
{

// Pulses between knots. At the default settings the spline then follows speeds up to 60 m/s, and
// a power of two of pulses leaves a fifth of a power of two of knots free, to bridge the two ends.
constexpr int knot_spacing = 10;
// Pulse 0 lies at this knot; a spare one at each end reaches the neighbouring intervals' pulses.
constexpr int first_pulse_knot = 2;
constexpr int knots_for(int pulses) { return (pulses - 1) / knot_spacing + 6; }
// A knot shares pulses with this many on each side.
constexpr int knot_reach = 3;

// For a float or a vector of them, `distance` knots from the centre.
template <class T>
[[gnu::always_inline]] inline T cubic_spline(T distance)
{
    const T zero{}, size = distance < zero ? -distance : distance;
    const T outer = size < 2 ? 2 - size : zero, inner = size < 1 ? 1 - size : zero;
    return (outer * outer * outer - 4 * inner * inner * inner) / 6;
}

// `count` rows of `columns` values each, laid out as in pulse_rows.
struct row_block {
    float* first;
    ptrdiff_t step;
    int count, columns;
};

// Fits a spline to each column of `sums`, with as few Doppler cells as the noise allows.
struct sparse_fit_job {
    lane_plan plan;
    row_block sums, fit;  // [knot][delay]
    const float* overlap; // [knot][2 knot_reach + 1]: the weighted products of the splines
    // By Doppler cell, in the lane FFT's order: what makes the noise white (0 outside the band),
    // and the zone of cells that share a noise level.
    const float* whitening;
    const int* zones;
    // A cell is taken if it has its delay's threshold times the noise of the outer zone, plus
    // `margins` [zone][delay]. Without those, the noise is that of its own zone.
    const float *thresholds, *margins;
    float step_size, least_noise;
    // A round takes no cell with less than this share of its highest misfit.
    float sidelobe;
    // The share of a cell's last step that is added to its next.
    float momentum;
    // If given, as [cell][delay]; 0 where none was taken.
    row_block cells;
    // The columns to fit, whether from the cells that they have, and whether they may take more.
    int first_column, end_column;
    bool resume, choose;
    // Written: the noise as [zone][delay], and the number of cells taken at each delay.
    float *noise, *taken;
};
constexpr int noise_zones = 3;

// Filters each row along its columns, which start `lead` points into a circular transform.
struct row_filter_job {
    lane_plan plan;
    row_block rows;
    int lead;
    const float* gains;
    // If given, each row's spectrum times `spectrum_gains` is written here too.
    cfloat* spectra;
    const float* spectrum_gains;
};

// Adds to `out` the echoes of `length` samples in each of `pulses` periods, plan.size samples each.
struct spline_echo_job {
    lane_plan plan;
    const cfloat* sent;
    cfloat* out;
    ptrdiff_t period;
    int pulses, length;
    const cfloat* spectra; // [knot][plan.size]
    int knots;
    // The knot at the middle of the first piece, and that middle in samples from the train's.
    double first_knot, first_time;
    double cycles;   // per sample, of a tone that multiplies the sent samples
    bool with_slope; // follows the filter's change within a piece too
};

// clang-format off
RADCOM_SIMD_DECLARE(
    // knots[k][delay] = sum over pulses of spline k times profiles[delay][pulse] conj(factors[pulse]).
    // The factors may be null. Also writes the energy of each profile.
    void sum_into_knots(const row_block& profiles, const cfloat* factors, const row_block& knots, float* energies);
    // profiles[delay][pulse] += factors[pulse] times the spline's value there
    void add_spline(const row_block& knots, const cfloat* factors, const row_block& profiles);
    void fit_sparsely(const sparse_fit_job& job);
    void filter_rows(const row_filter_job& job);
    void add_spline_echoes(const spline_echo_job& job))
// clang-format on

} // namespace gr::radcom

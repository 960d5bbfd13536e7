#pragma once

#include "core/radar/cancel/spline_kernels.h"
#include "core/radar/mean_pulse.h"

#include <optional>

namespace gr::radcom
{

inline row_block block_of(pulse_rows& rows, int count, int columns)
{
    return {rows[0], rows.step(), count, columns};
}

// Fits a spline over the pulses at each delay, from the profiles' sums into its knots.
//
// Model: few cells of delay and Doppler hold echoes, and the rest hold noise that is white along
// delay. Blanked pulses carry less weight, so the fit fills their gaps.
class spline_fit
{
public:
    // Cycles per pulse, within which the splines' images are 30 dB down or more.
    static constexpr double half_width = 0.3 / knot_spacing;
    // Within this, what lies beyond the band aliases into it at least 50 dB down.
    static constexpr double narrow_half_width = 0.15 / knot_spacing;

    explicit spline_fit(const mean_pulse& pulse);

    const mean_pulse& pulse;
    const int knots;
    // The input, as [knot][delay]. One more row holds the static profile, where fit() needs it.
    pulse_rows sums;

    // One weight for each pulse, with a mean of 1, or none if all are 1.
    void weigh(std::vector<float> by_pulse);
    const std::vector<float>& weights() const { return d_weights; }
    // What a profile of 1 in every pulse sums to.
    float knot_weight(int knot) const;

    // Writes the knots' values, and returns the energy of their expected error in one pulse.
    // A band away from zero is `narrow`. If the leakage's row is given, phase noise on the static
    // profile is kept out of the fit.
    double fit(pulse_rows& values, bool narrow, std::optional<int> leakage_row);

private:
    void allow_for_phase_noise(sparse_fit_job job, int leakage_row);
    int first_near(int leakage_row) const;
    void take_sidelobes(int leakage_row);
    void add_mirror_image(const pulse_rows& values, int first_row, float own, float image);
    void refit_near_leakage(sparse_fit_job job, pulse_rows& values, int leakage_row);

    lane_workspace d_workspace;
    // See sparse_fit_job.
    std::vector<float> d_weights, d_overlap, d_whitening, d_narrow_whitening, d_thresholds,
        d_margins, d_noise, d_taken;
    std::vector<int> d_zones;
    pulse_rows d_cells;
    // The delays around the leakage: their number, their sums as they came, and FFTs along them.
    const int d_near;
    std::vector<cfloat> d_near_sums;
    batch_fft d_forward, d_inverse;
};

} // namespace gr::radcom

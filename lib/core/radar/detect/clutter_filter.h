#pragma once

#include "core/radar/detect/slow_look.h"

namespace gr::radcom
{

// Nulls swaying clutter, with its range sidelobes, on one side of zero Doppler.
//
// This is the adaptive matched filter (Robey, Fuhrmann, Kelly and Nitzberg, 1992) across delays,
// for a covariance of noise plus a few profiles of clutter. It learns those from the other side of
// zero: wind is alike on both sides, and a walker is on one only, so it does not null itself.
class clutter_filter
{
public:
    // `side` is 1 or -1.
    clutter_filter(int side, const look_plan& plan, int delays);

    // From the newest look, which comes first. `shape` is that of slow_band.
    void learn(const std::deque<slow_look>& looks, const std::vector<cfloat>& shape);

    // The filter of one bin, as the share of each profile that it takes out.
    using shares = std::vector<float>;
    shares shares_at(int bin) const;
    // Writes whole vectors.
    void apply(const shares& taken, const cfloat* values, cfloat* out) const;
    // By delay: what is left of a point echo's peak, and equally of the noise's power.
    std::vector<float> kept(const shares& taken) const;
    // What the filter takes at `delay` from a point echo of unit peak at `source`.
    cfloat taken_from(const shares& taken, int delay, int source) const;

private:
    void find_profiles(const slow_look& look, const std::vector<cfloat>& shape);
    void measure_powers(const std::deque<slow_look>& looks);

    look_plan d_plan;
    int d_side, d_delays, d_count = 0;
    // The profiles are orthonormal under the inverse of the noise's covariance, and their duals are
    // that inverse times them.
    delay_rows d_profiles, d_duals;
    // Of each profile, over the noise: in all that it was learned from, and at each speed.
    std::vector<float> d_strengths;
    std::vector<std::vector<float>> d_powers;
};

} // namespace gr::radcom

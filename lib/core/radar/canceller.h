#pragma once

#include "core/radar/residual.h"

namespace gr::radcom
{

// Removes the smear that data puts on strong echoes.
//
// Every pulse has its own range sidelobes, so a strong echo spreads over the whole map. The static
// echoes, and those at the Doppler of each strong mover (a "line"), are fitted as filters on the
// samples sent and subtracted from the echo. The lines are then put back as if all pulses had been
// the mean pulse, so nothing that shares a Doppler with a strong target is lost.
class canceller
{
public:
    canceller(echo_field& field, matched_filter& filter);

    // Fills the field's profiles from the echo times `scale`.
    void cancel(const interval_view& interval, float scale, bool keep_static);
    // The static profile that was taken out.
    cfloat still(int row) const { return cfloat(d_removed[0][row]) + d_means[row]; }

private:
    int bases() const { return 1 + 2 * d_lines.size(); }
    // From the interval's centre, in intervals.
    float time(int pulse) const { return (pulse + 0.5f) / d_field.layout.pulses - 0.5f; }
    bool find_lines(double noise);
    void start_line(double bins);
    std::vector<profile> project(double& power);
    double fit_remainder(double noise, echo_set& found);
    double fit_mirror(const interval_view& interval, double noise, echo_set& found);
    double smear_over_floor(double profile_power, double noise) const;
    void restore(bool keep_static);

    echo_field& d_field;
    matched_filter& d_filter;
    residual d_residual;
    std::vector<double> d_lines; // in bins
    // What has been taken out of the field, by basis: from the echo, and then from the profiles.
    std::vector<profile> d_removed;
    std::vector<cfloat> d_means;
    pulse_rows d_bases, d_weighted_bases;
};

} // namespace gr::radcom

#pragma once

#include "core/radar/echo_field.h"
#include "core/radar/interval_buffer.h"
#include "core/radar/matched_filter.h"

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

    // The margins that the streams need around an interval.
    static int samples_before(const echo_field& field);
    static int samples_after(const echo_field& field);

    // Fills the field's profiles from the echo times `scale`.
    void cancel(const interval_view& interval, float scale, bool keep_static);

private:
    // One profile per basis: the static one, then two for each line (steady, and rising in time).
    using profile_set = std::vector<std::vector<cdouble>>;

    int bases() const { return 1 + 2 * d_lines.size(); }
    const cfloat* residual_at_first_lag() const;
    // From the interval's centre, in intervals.
    float time(int pulse) const { return (pulse + 0.5f) / d_field.layout.pulses - 0.5f; }
    bool find_lines(double noise);
    void start_line(double bins);
    profile_set project(double& power);
    void subtract(const interval_view& interval, profile_set profiles, const cfloat* echo,
                  float scale);
    void blank_unknown_edges(const interval_view& interval);

    echo_field& d_field;
    matched_filter& d_filter;
    large_vector<cfloat> d_residual;
    lane_workspace d_workspace;
    std::vector<double> d_lines; // in bins
    pulse_rows d_bases, d_weighted_bases;
};

} // namespace gr::radcom

#pragma once

#include "core/radar/echo_field.h"
#include "core/radar/interval_buffer.h"

namespace gr::radcom
{

using profile = std::vector<cdouble>;

// Echoes, each given by the profile that it leaves in a mean pulse.
struct echo_set {
    // The static one, then two for each line: steady, and rising in time.
    std::vector<profile> profiles;
    // Each line's Doppler, in bins.
    std::vector<double> lines;
    // If not empty, that of the conjugate of a static echo, which IQ imbalance makes.
    profile mirror;
    // Faint lines may rise in steps, which halves their cost.
    bool faint = false;
};

// One interval's echo, less the echoes fitted so far and the receiver's DC offset.
class residual
{
public:
    explicit residual(const echo_field& field);

    // The margins that the streams need around an interval.
    static int samples_before(const echo_field& field);
    static int samples_after(const echo_field& field);

    // Starts from the interval's echo times `scale`. Valid after the first subtract().
    void begin(const interval_view& interval, float scale);
    void subtract(echo_set echoes);
    const cfloat* at_first_lag() const { return d_samples.data() + matched_filter::taper_reach; }

private:
    std::vector<cfloat> filters(const echo_set& echoes) const;
    cfloat offset(const cfloat* static_taps) const;
    void blank_unknown_edges();

    const echo_field& d_field;
    large_vector<cfloat> d_samples;
    lane_workspace d_workspace;
    interval_view d_interval{};
    const cfloat* d_source = nullptr;
    float d_scale = 1;
};

} // namespace gr::radcom

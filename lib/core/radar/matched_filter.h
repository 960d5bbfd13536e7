#pragma once

#include "core/dsp/lane_workspace.h"
#include "core/radar/pulse_rows.h"

namespace gr::radcom
{

// Correlates each pulse with its own reference, at `lags` consecutive delays.
class matched_filter
{
public:
    // How far the taper reads beyond the first and the last lag.
    static constexpr int taper_reach = 16;

    // The taper is a narrow notch at half the sample rate. Without it, an echo between two samples
    // has tails too long for any canceller.
    matched_filter(int pulse_length, int lags, bool tapered);

    const std::vector<float>& taper() const { return d_taper; }

    // `echo` points at the first pulse's first lag. Each lag may be given a gain.
    void correlate(const cfloat* reference, ptrdiff_t reference_step, const cfloat* echo,
                   ptrdiff_t echo_step, int pulses, pulse_rows& out, const float* gains = nullptr);

    // The weighted sum over pulses of what correlate() gives, at less cost.
    std::vector<cfloat> summed(const cfloat* reference, const cfloat* echo, int period, int pulses,
                               const float* weights);

private:
    correlation_job job(const cfloat* reference, ptrdiff_t reference_step, const cfloat* echo,
                        ptrdiff_t echo_step, int pulses);

    int d_pulse_length, d_lags;
    std::vector<float> d_taper;
    lane_workspace d_workspace;
};

} // namespace gr::radcom

#include "core/radar/matched_filter.h"

#include <cmath>

namespace gr::radcom
{
namespace
{

// 1 minus a Gaussian centred on half the sample rate: 1 dB down at 0.43 of it, flat below 0.38.
std::vector<float> notch_taps()
{
    constexpr int reach = matched_filter::taper_reach;
    std::vector<float> taps(2 * reach + 1);
    double total = 0;
    for (int n = -reach; n <= reach; n++)
        total += taps[n + reach] = std::exp(-n * n / 32.0);
    for (int n = -reach; n <= reach; n++)
        taps[n + reach] = (n == 0) - (n % 2 ? -1 : 1) * taps[n + reach] / total;
    return taps;
}

// A long pulse is cut into pieces, each with two transforms, and their sum takes one more.
int cheapest_size(int pulse_length, int span)
{
    constexpr int largest_in_cache = 2048;
    int best = 0;
    double best_cost = INFINITY;
    for (int size = 32; size <= largest_in_cache || size < 4 * span; size *= 2) {
        if (size < span)
            continue;
        const double pieces = std::ceil(double(pulse_length) / (size - span + 1));
        const double cost = (2 * pieces + 1) * size * std::log2(size);
        if (cost < best_cost)
            best = size, best_cost = cost;
    }
    return best;
}

} // namespace

matched_filter::matched_filter(int pulse_length, int lags, bool tapered)
    : d_pulse_length(pulse_length), d_lags(lags),
      d_taper(tapered ? notch_taps() : std::vector<float>{1}),
      d_workspace(cheapest_size(pulse_length, lags + d_taper.size() - 1))
{
}

correlation_job matched_filter::job(const cfloat* reference, ptrdiff_t reference_step,
                                    const cfloat* echo, ptrdiff_t echo_step, int pulses)
{
    correlation_job job{};
    job.plan = d_workspace.plan();
    job.reference = reference, job.reference_step = reference_step;
    job.echo = echo, job.echo_step = echo_step;
    job.length = d_pulse_length, job.pulses = pulses, job.lags = d_lags;
    job.taper = d_taper.data(), job.taper_reach = d_taper.size() / 2;
    return job;
}

void matched_filter::correlate(const cfloat* reference, ptrdiff_t reference_step,
                               const cfloat* echo, ptrdiff_t echo_step, int pulses, pulse_rows& out,
                               const float* gains)
{
    correlation_job work = job(reference, reference_step, echo, echo_step, pulses);
    work.rows = out[0], work.row_step = out.step(), work.row_gains = gains;
    RADCOM_SIMD(correlate_pulses)(work);
}

std::vector<cfloat> matched_filter::summed(const cfloat* reference, const cfloat* echo, int period,
                                           int pulses, const float* weights)
{
    std::vector<cfloat> sums(d_lags);
    correlation_job work = job(reference, period, echo, period, pulses);
    work.weights = weights, work.sums = sums.data();
    RADCOM_SIMD(correlate_pulses)(work);
    return sums;
}

} // namespace gr::radcom

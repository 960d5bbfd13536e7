#include "core/radar/detect/slow_band.h"

#include "core/radar/detect/kernels.h"
#include "core/radar/pulse_rows.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// With these, what folds into the band's edge is 68 dB down, and at half that speed 94 dB.
constexpr int spline_order = 4, sums_per_interval = 64;

// The mean of a tone of `cycles` per point over `count` points around zero.
double mean_of_tone(double cycles, int count)
{
    return cycles == 0 ? 1 : std::sin(M_PI * cycles * count) / (count * std::sin(M_PI * cycles));
}

} // namespace

void delay_rows::add_to(cfloat* out, const std::vector<cfloat>& gains, int first) const
{
    RADCOM_SIMD(add_rows)((*this)[first], d_width, gains.data(), gains.size(), d_width, out);
}

std::vector<cfloat> delay_rows::products(const cfloat* values, int count) const
{
    std::vector<cfloat> sums(count);
    RADCOM_SIMD(row_products)(d_values.data(), d_width, values, count, d_width, sums.data());
    return sums;
}

double slow_band::envelope(double distance) const
{
    double most = distance < ringing_reach() ? ringing : ringing / 10;
    for (size_t lag = std::max(distance, 0.0); lag < shape.size(); lag++)
        most = std::max<double>(most, std::norm(shape[lag]));
    return most;
}

double slow_band::static_power(double delay, double reach) const
{
    const int first = std::max<int>(std::lround(delay - reach) - first_delay, 0);
    const int last = std::min<int>(std::lround(delay + reach) - first_delay, delays - 1);
    double most = 0;
    for (int index = first; index <= last; index++) {
        double power = 0;
        for (int channel = 0; channel < still.rows(); channel++)
            power += std::norm(cdouble(still[channel][index])) / still.rows();
        most = std::max(most, power);
    }
    return most;
}

int slow_band::leakage_delay() const
{
    int strongest = 0;
    for (int index = 0; index < delays; index++)
        if (static_power(first_delay + index, 0) > static_power(first_delay + strongest, 0))
            strongest = index;
    return first_delay + strongest;
}

double static_response(int bin, int pulses)
{
    return mean_of_tone(double(bin) / slow_band::fine / pulses, pulses);
}

slow_band_filter::slow_band_filter(int pulses)
    : d_pulses(pulses), d_hop(std::max(pulses / sums_per_interval, 1))
{
    std::vector<double> spline{double(d_hop)};
    for (int order = 0; order < spline_order; order++) {
        std::vector<double> wider(spline.size() + d_hop - 1);
        for (size_t i = 0; i < spline.size(); i++)
            for (int k = 0; k < d_hop; k++)
                wider[i + k] += spline[i] / d_hop;
        spline = wider;
    }
    d_spline.assign(spline.begin(), spline.end());

    const int length = spline.size();
    for (int bin = -slow_band::reach; bin <= slow_band::reach; bin++) {
        const double cycles = double(bin) / slow_band::fine / pulses;
        const float droop = std::pow(mean_of_tone(cycles, d_hop), spline_order);
        std::vector<cfloat>& turns = d_turns.emplace_back();
        for (int start = d_hop - length; start < pulses; start += d_hop)
            turns.push_back(phasor(-cycles * (start + (length - pulses) / 2.0)) / droop);
    }
}

delay_rows slow_band_filter::spectrum(const pulse_rows& profiles, int first, int delays,
                                      float scale) const
{
    constexpr int zero = slow_band::reach, fine = slow_band::fine;
    delay_rows sums(d_turns[0].size(), delays), bins(d_turns.size(), delays);
    for (int delay = 0; delay < delays; delay++)
        RADCOM_SIMD(decimate_row)(profiles[first + delay], profiles.width(), d_pulses,
                                  d_spline.data(), d_spline.size(), d_hop, sums[0] + delay,
                                  sums.width());
    for (int bin = 0; bin < bins.rows(); bin++)
        sums.add_to(bins[bin], d_turns[bin]);

    std::vector<cfloat> mean(delays);
    for (int delay = 0; delay < delays; delay++)
        mean[delay] =
            bins[zero][delay] + (bins[zero - fine][delay] + bins[zero + fine][delay]) / 2.f;
    for (int bin = 0; bin < bins.rows(); bin++) {
        const float response = static_response(bin - zero, d_pulses);
        for (int delay = 0; delay < delays; delay++)
            bins[bin][delay] = scale * (bins[bin][delay] - response * mean[delay]);
    }
    return bins;
}

} // namespace gr::radcom

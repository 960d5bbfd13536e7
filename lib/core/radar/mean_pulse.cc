#include "core/radar/mean_pulse.h"

#include "core/dsp/toeplitz.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// However small the map, the CFAR gets this many delays to train on.
constexpr int fewest_delays = 128;
constexpr int searched_before = 8, searched_beyond = 16, cancelled_beyond = 96;

// Clutter beyond the map still smears into it, so even a small map is cancelled out to a kilometre.
int end_lag(const geometry& layout, bool cancelled)
{
    constexpr double clutter_m = 1000, most_for_clutter = 992;
    const int clutter = cancelled ? std::min(clutter_m / layout.range_m(1), most_for_clutter) : 0;
    return std::max(std::max(layout.delays, fewest_delays) + cancelled_beyond, clutter);
}

int sampled_pulses(const geometry& layout, int lags)
{
    constexpr int fewest = 256, samples_per_tap = 256;
    return std::min(layout.pulses, std::max(fewest, samples_per_tap * lags / layout.pulse_length));
}

// Doppler turns a profile by half its phase per sample, and weakens it by its turn in the pulse.
std::vector<cfloat> with_doppler(const cfloat* values, int count, double cycles, int pulse_length)
{
    const double angle = M_PI * cycles * pulse_length;
    const cdouble step = std::polar(1.0, M_PI * cycles);
    cdouble turn = angle ? std::sin(angle) / angle : 1;
    std::vector<cfloat> turned(count);
    for (int lag = 0; lag < count; lag++, turn *= step)
        turned[lag] = cfloat(cdouble(values[lag]) * turn);
    return turned;
}

profile mean_of(const std::vector<cfloat>& sums, int pulses)
{
    profile mean(sums.begin(), sums.end());
    for (cdouble& value : mean)
        value /= pulses;
    return mean;
}

} // namespace

double energy(const profile& values)
{
    double sum = 0;
    for (const cdouble value : values)
        sum += std::norm(value);
    return sum;
}

std::vector<cfloat> convolved(const cfloat* taps, int count, const std::vector<cfloat>& shape)
{
    std::vector<cfloat> result(count + shape.size() - 1);
    for (int i = 0; i < count; i++) {
        const float re = taps[i].real(), im = taps[i].imag();
        const float* from = reinterpret_cast<const float*>(shape.data());
        float* __restrict to = reinterpret_cast<float*>(&result[i]);
        for (size_t k = 0; k < 2 * shape.size(); k += 2) {
            to[k] += re * from[k] - im * from[k + 1];
            to[k + 1] += re * from[k + 1] + im * from[k];
        }
    }
    return result;
}

mean_pulse::mean_pulse(const geometry& layout, bool cancelled)
    : layout(layout), lags(end_lag(layout, cancelled) - first_lag),
      first_searched(-searched_before - first_lag),
      end_searched(std::max(layout.delays, fewest_delays) + searched_beyond - first_lag),
      d_filter(layout.pulse_length, lags, cancelled),
      d_sample(sampled_pulses(layout, lags), layout.pulses >= 4 ? "hann" : "none")
{
}

bool mean_pulse::measure(const cfloat* sent)
{
    d_autocorrelation = sample_autocorrelation(sent);
    if (!(peak() > 1e-6))
        return false;
    const auto level = [&](int lag) {
        return std::norm(d_autocorrelation[lag] / d_autocorrelation[0]);
    };
    // Beyond one subpulse, random data leaves a mean sidelobe of under one in tones times pulses.
    const double by_chance =
        std::max(1e-3, 4.0 * layout.subpulse_length / layout.pulse_length / d_sample.pulses());
    d_structured = !layout.permuted;
    for (int lag = layout.subpulse_length; lag < lags; lag++)
        d_structured |= level(lag) > by_chance;

    // Those chance sidelobes are faded out, slowly enough to keep the matched filter's notch.
    constexpr int fade = matched_filter::taper_reach;
    const int whole = d_structured ? lags : layout.subpulse_length + fade / 2;
    d_shape.assign(d_autocorrelation.begin(),
                   d_autocorrelation.begin() + std::min(whole + fade, lags));
    for (int lag = whole; lag < reach(); lag++)
        d_shape[lag] *= std::pow(std::cos(M_PI / 2 * (lag - whole + 0.5) / fade), 2);

    d_energy = 2 * RADCOM_SIMD(energy)(d_shape.data(), reach()) - peak() * peak();
    d_envelope.assign(reach() + 1, 0);
    for (int lag = reach() - 1; lag >= 0; lag--)
        d_envelope[lag] =
            std::max<double>(d_envelope[lag + 1], std::norm(d_shape[lag] / d_shape[0]));
    return true;
}

std::vector<cfloat> mean_pulse::shape(double cycles) const
{
    const std::vector<cfloat> late =
        with_doppler(d_shape.data(), reach(), cycles, layout.pulse_length);
    std::vector<cfloat> both(2 * reach() - 1);
    for (int lag = 0; lag < reach(); lag++)
        both[reach() - 1 - lag] = std::conj(late[lag]), both[reach() - 1 + lag] = late[lag];
    return both;
}

// No tone comes twice in a pulse, so a pulse alone has a third of the sidelobes of noise. Without a
// gap, its neighbours bring the rest.
double mean_pulse::smear_share() const
{
    const double gap = layout.period - layout.pulse_length;
    return d_structured ? 1 : 1 / (1 + 2 * std::min(gap / layout.pulse_length, 1.0));
}

double mean_pulse::envelope(double distance) const
{
    return d_envelope[std::clamp<double>(distance, 0, reach())];
}

void mean_pulse::correlate(const cfloat* sent, const cfloat* echo, pulse_rows& out,
                           const float* gains)
{
    d_filter.correlate(sent, layout.period, echo + first_lag, layout.period, layout.pulses, out,
                       gains);
}

profile mean_pulse::sample_mean(const cfloat* reference, const cfloat* echo)
{
    return interval_mean(reference, echo, d_sample);
}

std::vector<cfloat> mean_pulse::sample_autocorrelation(const cfloat* reference)
{
    const profile mean = sample_mean(reference, reference - first_lag);
    return {mean.begin(), mean.end()};
}

profile mean_pulse::interval_mean(const cfloat* reference, const cfloat* echo,
                                  const doppler_filter& window)
{
    const int pulses = window.pulses(), start = (layout.pulses - pulses) / 2 * layout.period;
    return mean_of(d_filter.summed(reference + start, echo + start + first_lag, layout.period,
                                   pulses, window.weights()),
                   pulses);
}

profile mean_pulse::taps_of(const profile& mean) const
{
    // The pulses' weak frequencies would amplify the autocorrelation's rounding.
    constexpr double loading = 1e-6;
    std::vector<profile> sides{mean};
    solve_toeplitz(d_autocorrelation, sides, loading);
    return sides[0];
}

profile mean_pulse::notch() const
{
    const std::vector<float>& taper = d_filter.taper();
    profile taps(lags);
    std::copy(taper.begin(), taper.end(), taps.begin() - first_lag - taper.size() / 2);
    return taps;
}

} // namespace gr::radcom

#include "core/radar/detect/slow_look.h"

#include "core/radar/statistics.h"

namespace gr::radcom
{
namespace
{

constexpr int fine = slow_band::fine;

// The turn of the static echoes from one interval to the next, which is the radio's own. Each delay
// counts by the inverse of what moves there, so that trees and walkers do not sway it.
cdouble common_turn(const slow_band& before, const slow_band& band)
{
    cdouble sum = 0;
    for (int channel = 0; channel < band.still.rows(); channel++) {
        std::vector<double> moving(band.delays, 1e-300);
        for (const slow_band* each : {&before, &band})
            for (int bin = -2 * fine; bin <= 2 * fine; bin += fine)
                for (int delay = 0; delay < band.delays; delay++)
                    moving[delay] +=
                        std::norm(cdouble(each->spectra[channel][slow_band::reach + bin][delay])) +
                        band.noise[channel * band.delays + delay];
        for (int delay = 0; delay < band.delays; delay++)
            sum += cdouble(band.still[channel][delay]) *
                   std::conj(cdouble(before.still[channel][delay])) / moving[delay];
    }
    // Without static echoes, noise and movers give well under 1 at each delay.
    return std::abs(sum) > band.still.rows() * band.delays ? sum / std::abs(sum) : 1;
}

} // namespace

void look_joiner::add(slow_band band)
{
    const cdouble turn =
        d_parts.empty() ? 1 : d_parts[0].turn * std::conj(common_turn(latest(), band));
    if (intervals() == fine)
        d_parts.pop_back();
    d_parts.push_front({std::move(band), turn});
}

// The spectrum with no window, in the band's bins from -reach to reach.
delay_rows look_joiner::joined(int channel, int intervals, int reach, double scale) const
{
    // What all intervals have in common is static, and would only add rounding errors.
    const int delays = latest().delays;
    delay_rows changes(intervals, delays), plain(2 * reach + 1, delays);
    for (int age = 1; age < intervals; age++)
        for (int delay = 0; delay < delays; delay++)
            changes[age][delay] =
                scale * (d_parts[age].turn * cdouble(d_parts[age].band.still[channel][delay]) -
                         d_parts[0].turn * cdouble(latest().still[channel][delay]));
    std::vector<cfloat> shifts(intervals), gain(1);
    for (int bin = -reach; bin <= reach; bin++) {
        for (int age = 0; age < intervals; age++) {
            shifts[age] = phasor(bin * (age - (intervals - 1) / 2.0) / fine);
            gain[0] = shifts[age] * cfloat(scale * d_parts[age].turn);
            d_parts[age].band.spectra[channel].add_to(plain[reach + bin], gain,
                                                      slow_band::reach + bin);
            shifts[age] *= static_response(bin, d_pulses);
        }
        changes.add_to(plain[reach + bin], shifts);
    }
    return plain;
}

slow_look look_joiner::look(const look_plan& plan) const
{
    const int channels = latest().still.rows(), delays = latest().delays;
    // The Hann window adds half of the bins one cycle per look away, and half again to the noise.
    const int cycle = fine / plan.intervals, reach = plan.reach * plan.stride + cycle;
    std::vector<cfloat> hann(2 * cycle + 1);
    hann.front() = hann.back() = 0.5f, hann[cycle] = 1;

    slow_look look{plan.reach, {}, {}, std::vector<float>(delays)};
    for (int channel = 0; channel < channels; channel++) {
        std::vector<double> noise(delays);
        for (int age = 0; age < plan.intervals; age++)
            for (int delay = 0; delay < delays; delay++)
                noise[delay] += 1.5 * d_parts[age].band.noise[channel * delays + delay];
        std::vector<double> sorted = noise;
        const double typical = quantile(sorted, 0.5);
        look.units.push_back(std::sqrt(typical) / plan.intervals);
        for (int delay = 0; delay < delays; delay++)
            look.noise[delay] += noise[delay] / typical / channels;

        const delay_rows plain = joined(channel, plan.intervals, reach, 1 / std::sqrt(typical));
        delay_rows& windowed = look.spectra.emplace_back(2 * plan.reach + 1, delays);
        for (int row = 0; row < windowed.rows(); row++)
            plain.add_to(windowed[row], hann, row * plan.stride);
        // The windowed mean of several intervals goes, with what it leaks into the next bins.
        for (const int bin : {-1, 1, 0})
            if (plan.intervals > 1)
                windowed.add_to(windowed[plan.reach + bin], {-hann[1 + bin]}, plan.reach);
    }
    return look;
}

} // namespace gr::radcom

#include "core/radar/track/micro_doppler.h"

#include <algorithm>
#include <numeric>

namespace gr::radcom
{
namespace
{

// Hann windows that overlap by three quarters weigh every pulse alike.
constexpr int times_per_interval = 4;
// At the default resolution, 63 m/s each way: the top of a wheel on a motorway.
constexpr int most_dopplers = 256;
constexpr int main_lobe_rows = 2;
// A path this far over its noise gives the phase within a degree.
constexpr double steady_snr = 2000;

} // namespace

micro_doppler::micro_doppler(const geometry& layout, int channels, bool notched)
    : d_layout(layout), d_channels(channels), d_notched(notched), d_fft(layout.pulses, 1, true),
      d_window(layout.pulses), d_signal(channels, std::vector<cfloat>(2 * layout.pulses)),
      d_references(channels)
{
    for (int p = 0; p < layout.pulses; p++)
        d_window[p] = 1 - std::cos(2 * M_PI * (p + 0.5) / layout.pulses);
    const cfloat* unit = spectrum(d_signal[0].data(), layout.pulses / 2, 1);
    d_seam_spectrum.assign(unit, unit + layout.pulses);
}

// Of the window that starts at pulse `first` of the last interval, with `seam` added to that one.
const cfloat* micro_doppler::spectrum(const cfloat* signal, int first, cfloat seam)
{
    const int pulses = d_layout.pulses;
    cfloat* input = d_fft.input();
    cdouble sum = 0;
    for (int p = 0; p < pulses; p++) {
        input[p] = (signal[first + p] + (first + p < pulses ? seam : 0)) * d_window[p];
        sum += input[p];
    }
    for (int p = 0; d_notched && p < pulses; p++)
        input[p] -= cfloat(sum / double(pulses)) * d_window[p];
    d_fft.execute();
    return d_fft.output();
}

// Two intervals have lost different means, and the step between them would show as a click at all
// speeds. It is fitted to the spectrum across the join, with each speed weighted by the inverse of
// what else is there.
cfloat micro_doppler::seam(const cfloat* signal)
{
    const int pulses = d_layout.pulses;
    const cfloat* joined = spectrum(signal, pulses / 2, 0);
    std::vector<double> left(pulses);
    cfloat step = 0;
    for (int round = 0; round < 3; round++) {
        for (int bin = 0; bin < pulses; bin++)
            left[bin] = std::norm(cdouble(joined[bin] + step * d_seam_spectrum[bin]));
        cdouble product = 0;
        double energy = 0;
        for (int bin = 0; bin < pulses; bin++) {
            double around = 0;
            for (int near = bin - main_lobe_rows; near <= bin + main_lobe_rows; near++)
                around += left[(near + main_lobe_rows * pulses) % pulses];
            const double weight = around > 0 ? 1 / around : 0;
            product += weight * cdouble(joined[bin] * std::conj(d_seam_spectrum[bin]));
            energy += weight * std::norm(d_seam_spectrum[bin]);
        }
        step = energy > 0 ? cfloat(-product / energy) : 0;
    }
    return step;
}

// The radio's gain and phase wander from one interval to the next, and the strongest static path
// (the leakage, as a rule) shows by how much. It must not be the target itself.
cfloat micro_doppler::drift(const slow_time_profiles& profiles, int channel, double delay)
{
    const int delays = d_layout.delays, pulses = d_layout.pulses;
    const cfloat* still = &profiles.still[size_t(channel) * delays];
    auto& reference = d_references[channel];
    if (!d_next_sample) {
        const auto weaker = [](cfloat a, cfloat b) { return std::norm(a) < std::norm(b); };
        const int path = std::max_element(still, still + delays, weaker) - still;
        const cfloat* rest = &profiles.moving[(size_t(channel) * delays + path) * pulses];
        const double noise = std::accumulate(
            rest, rest + pulses, 0.0, [](double sum, cfloat x) { return sum + std::norm(x); });
        const bool steady = std::norm(cdouble(still[path])) * pulses * pulses > steady_snr * noise;
        reference.reset();
        if (steady && std::abs(path - delay) > 0.5 * d_layout.oversampling)
            reference = {path, std::abs(still[path])};
    }
    return reference && still[reference->first] != cfloat()
               ? still[reference->first] / reference->second
               : 1;
}

spectrogram_part micro_doppler::add(const slow_time_profiles& profiles, double delay,
                                    uint64_t first_sample)
{
    const int delays = d_layout.delays, pulses = d_layout.pulses;
    delay = std::clamp(delay, 0.0, delays - 1.0);
    const int below = delay, above = std::min(below + 1, delays - 1);
    const float part = delay - below;
    for (int channel = 0; channel < d_channels; channel++) {
        const cfloat undo = 1.f / drift(profiles, channel, delay);
        const auto blend = [&](const cfloat* values, size_t step) {
            return undo * (values[below * step] * (1 - part) + values[above * step] * part);
        };
        std::vector<cfloat>& signal = d_signal[channel];
        std::copy_n(&signal[pulses], pulses, signal.begin());
        for (int p = 0; p < pulses; p++)
            signal[pulses + p] =
                blend(&profiles.moving[size_t(channel) * delays * pulses + p], pulses);
        if (channel == 0)
            d_still[0] = std::exchange(d_still[1], blend(profiles.still.data(), 1));
    }
    const bool follows = d_next_sample == first_sample;
    d_next_sample = first_sample + d_layout.interval_samples();

    std::vector<cfloat> seams(d_channels);
    for (int channel = 0; follows && d_notched && channel < d_channels; channel++)
        seams[channel] = seam(d_signal[channel].data());

    spectrogram_part result;
    const int dopplers = std::min(pulses, most_dopplers);
    const int times = std::min(pulses, times_per_interval), hop = pulses / times;
    for (int row = 0; row < dopplers; row++)
        result.doppler_hz.push_back((row - dopplers / 2) * d_layout.row_hz);
    for (int time = follows ? 1 : times; time <= times; time++) {
        const int first = time * pulses / times;
        result.time_s.push_back(d_layout.centre_time_s(first_sample) +
                                double(first - pulses) * d_layout.period / d_layout.samp_rate);
        result.power.resize(result.power.size() + dopplers);
        float* power = &*(result.power.end() - dopplers);
        for (int channel = 0; channel < d_channels; channel++) {
            const cfloat* bins = spectrum(d_signal[channel].data(), first, seams[channel]);
            for (int row = 0; row < dopplers; row++)
                power[row] += std::norm(bins[(row - dopplers / 2 + pulses) % pulses]) / d_channels;
        }
        cfloat sum = 0;
        for (int p = first + (pulses - hop) / 2, end = p + hop; p < end; p++)
            sum += d_signal[0][p] + d_still[p / pulses];
        result.echo.push_back(sum / float(hop));
    }
    return result;
}

} // namespace gr::radcom

#include "core/radar/cancel/amplifier.h"

#include "core/dsp/peak.h"
#include "core/radar/statistics.h"

namespace gr::radcom
{
namespace
{

// In samples. The fit's own error is 35 and 41 dB under whatever else they hold.
constexpr int short_look = 1 << 14, long_look = 1 << 16, fewest_samples = 1 << 11;
// The scatter among these tells the fit's variance, whatever else the samples hold.
constexpr int segments = 32;
// Over that variance. Below the first there is nothing to find, and chance never reaches the
// second. Below the third, fitting the filter would add more error than it took out.
constexpr double worth_a_look = 3, beyond_chance = 20, worth_a_filter = 60;
// The part of the product that a filter on the sent samples can make is the static fit's. It lies
// within this many samples.
constexpr int shifts = 7;
// Over the median (6 dB): a run with more is in a burst.
constexpr float burst_power = 4;

// A sinc under a Gaussian and a Hann window, which takes the value `offset` samples later.
void append_taps(std::vector<float>& taps, double edge, double width, double offset)
{
    double sum = 0;
    for (int i = 0; i < cubic_taps; i++) {
        const double x = i - cubic_taps / 2 - offset, window = std::cos(M_PI * x / cubic_taps);
        taps.push_back((x ? std::sin(two_pi * edge * x) / (M_PI * x) : 2 * edge) * window * window *
                       std::exp(-std::pow(M_PI * width * x, 2)));
        sum += taps.back();
    }
    std::for_each(taps.end() - cubic_taps, taps.end(), [&](float& tap) { tap /= sum; });
}

std::vector<float> cubic_filters(double edge, double width)
{
    // The odd samples lie half a sample early.
    std::vector<float> taps;
    append_taps(taps, edge, width, 0);
    append_taps(taps, edge, width, -0.5);
    append_taps(taps, 0.5, 0, 0.5);
    return taps;
}

} // namespace

// Writes `still` and `left` for the samples that are judged.
void amplifier::subtract_static_echo()
{
    residual::stream &still = d_samples.still[d_channel], &left = d_samples.left[d_channel];
    d_samples.filter(d_samples.sent, d_scene->taps(), d_start - shifts, d_size + 2 * shifts, still);
    // The fit's mean over the interval has not the phase that the radio has here.
    const cfloat* echo = d_samples.echo(d_channel) + d_start;
    const cfloat match = RADCOM_SIMD(sample_product)(still.at(d_start), echo, d_size);
    const cfloat gain = std::polar(d_samples.echo_scale(), std::arg(match));
    const cfloat gains[2] = {gain, gain}, no_offset = 0;
    residual::stream& difference = d_samples.spare(0);
    RADCOM_SIMD(subtract_still)(echo, &no_offset, gains, still.at(d_start), d_size,
                                difference.at(d_start));
    // The static fit leaves much at half the sample rate, which would pass for distortion.
    difference.clear_beside(d_start, d_start + d_size);
    d_samples.filter(difference, d_pulse.notch(), d_start, d_size, left);

    d_clear.resize(d_size / burst_run);
    RADCOM_SIMD(run_powers)(left.at(d_start), d_clear.size(), d_clear.data());
    std::vector<float> sorted = d_clear;
    // The median of the runs within pulses.
    const double duty = double(d_pulse.layout.pulse_length) / d_pulse.layout.period;
    const float limit = burst_power * quantile(sorted, 1 - std::max(duty / 2, 0.25));
    for (float& run : d_clear)
        run = run <= limit;
    weigh_runs(d_clear.data(), d_clear.size(), left.at(d_start));
}

// Takes from the samples the part that a short filter on the static echo can make.
void amplifier::remove_linear_part(cfloat* samples)
{
    const cfloat* still = d_samples.still[d_channel].at(d_start - shifts / 2);
    std::vector<cdouble> parts(shifts);
    for (int k = 0; k < shifts; k++) {
        const cdouble product = RADCOM_SIMD(sample_product)(samples, still + k, d_size);
        for (int i = k; i < shifts; i++)
            parts[i] += d_whitener[i * shifts + k] * product;
    }
    for (int k = 0; k < shifts; k++) {
        cfloat tap = 0;
        for (int i = k; i < shifts; i++)
            tap += cfloat(std::conj(d_whitener[i * shifts + k]) * parts[i]);
        RADCOM_SIMD(subtract_weighted)(still + k, &tap, d_clear.data(), d_size, samples);
    }
}

amplifier::match amplifier::try_filter(low_pass filter)
{
    // The sent samples that come with the product are a linear part, and drop out with the rest.
    const cfloat scale = 64;
    const int margin = whole_runs(d_pulse.lags), from = d_start - margin;
    RADCOM_SIMD(add_cubic)(d_samples.sent.at(from), cubic_filters(filter.edge, filter.width).data(),
                           &scale, d_size + 2 * margin, d_samples.spare(1).at(from));
    d_samples.spare(1).clear_beside(from, d_start + d_size + margin);
    d_samples.filter(d_samples.spare(1), d_scene->taps(), d_start, d_size, d_samples.spare(0));
    cfloat* cubic = d_samples.spare(0).at(d_start);
    weigh_runs(d_clear.data(), d_clear.size(), cubic);
    remove_linear_part(cubic);
    const int length = d_size / segments;
    cdouble sum = 0;
    double squares = 0;
    for (int at = 0; at < d_size; at += length) {
        const cdouble product = RADCOM_SIMD(sample_product)(
            d_samples.left[d_channel].at(d_start + at), cubic + at, length);
        sum += product, squares += std::norm(product);
    }
    const double own = RADCOM_SIMD(energy)(cubic, d_size) + 1e-30;
    const double variance = std::max(squares - std::norm(sum) / segments, 0.0) + 1e-30;
    return {sum / own * cdouble(scale), std::norm(sum) / own, std::norm(sum) / variance};
}

void amplifier::look_at(int samples)
{
    const geometry& layout = d_pulse.layout;
    constexpr int unit = segments * burst_run;
    d_size = std::min(samples, layout.train_samples() / 2 / unit * unit);
    d_start = (layout.pulses - d_size / layout.period) / 2 * layout.period;
    subtract_static_echo();
    cfloat* clear = d_samples.spare(0).at(d_start);
    std::copy_n(d_samples.still[d_channel].at(d_start), d_size, clear);
    weigh_runs(d_clear.data(), d_clear.size(), clear);
    small_matrix products(shifts * shifts);
    for (int k = 0; k < shifts; k++) {
        const cfloat product =
            RADCOM_SIMD(sample_product)(clear, d_samples.still[d_channel].at(d_start + k), d_size);
        for (int i = k; i < shifts; i++)
            products[i * shifts + i - k] = product;
    }
    d_whitener = whitener_of(products, shifts, 1e-5);
}

bool amplifier::distort(const static_scene& scene, int channel)
{
    // Pulses that are alike have a product much like themselves, which the static fit takes.
    if (d_pulse.structured() || d_pulse.layout.train_samples() < 2 * fewest_samples)
        return false;
    d_scene = &scene, d_channel = channel;
    look_at(short_look);
    // Interpolation filters are all much like this, so it shows whether there is any distortion.
    low_pass filter{0.42, 0};
    match best = try_filter(filter);
    if (!(best.significance > worth_a_look))
        return false;
    const auto improve = [&](double& value, double step, double lowest, double highest) {
        const double centre = value;
        double levels[3];
        for (int i = 0; i < 3; i++)
            value = centre + (i - 1) * step, levels[i] = try_filter(filter).explained;
        const bool has_top = 2 * levels[1] > levels[0] + levels[2];
        const double move = has_top ? parabola_top(levels[0], levels[1], levels[2], 2)
                                    : std::copysign(2, levels[2] - levels[0]);
        value = std::clamp(centre + step * move, lowest, highest);
    };
    if (best.significance > worth_a_filter) {
        improve(filter.edge, 0.06, 0.15, 0.6);
        filter.width = 0.05;
        improve(filter.width, 0.05, 0, 0.2);
        improve(filter.edge, 0.03, 0.15, 0.6);
    } else {
        look_at(long_look);
    }
    best = try_filter(filter);
    const cfloat gain(best.gain);
    // No amplifier that is fit for use compresses more.
    if (std::abs(gain) > 0.5 || best.significance < beyond_chance)
        return false;
    const int from = -whole_runs(d_samples.samples_before());
    const int to = whole_runs(d_pulse.layout.train_samples() + d_samples.samples_after());
    RADCOM_SIMD(add_cubic)(d_samples.sent.at(from), cubic_filters(filter.edge, filter.width).data(),
                           &gain, to - from, d_samples.sent.at(from));
    d_samples.sent.keep_only(-d_samples.samples_before(),
                             d_pulse.layout.train_samples() + d_samples.samples_after());
    return true;
}

} // namespace gr::radcom

#include "core/radar/cancel/mirror_images.h"

#include "core/dsp/peak.h"
#include "core/dsp/toeplitz.h"
#include "core/radar/statistics.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// A share of the noise (0.1 dB) that is not worth a pass over the samples.
constexpr double negligible = 0.02;
// Over the mean that chance explains. Noise has no such peak in any number of looks.
constexpr double beyond_chance = 30;
constexpr int nearby_bins = 32;
// The transmitter's and the receiver's, should their LO offsets differ.
constexpr int max_images = 2;

// Enough samples for a negligible image to show under phase noise.
int look_size(const residual& samples)
{
    int size = 1 << 15;
    while (size > samples.end)
        size /= 2;
    return size;
}

} // namespace

mirror_images::mirror_images(mean_pulse& pulse, const doppler_filter& window, residual& samples,
                             const std::vector<static_scene>& scenes)
    : d_pulse(pulse), d_window(window), d_samples(samples), d_scenes(scenes),
      d_look_size(look_size(samples)),
      d_look_start((samples.end - d_look_size) / 2 / pulse.layout.period * pulse.layout.period),
      d_fft(d_look_size, 1, true)
{
}

bool mirror_images::remove(double noise)
{
    int removed = 0;
    for (; removed < max_images; removed++) {
        const std::optional<double> cycles = image_cycles(noise);
        if (!cycles)
            break;
        remove_image(refined(*cycles));
        d_samples.blank_unknown_edges();
    }
    return removed > 0;
}

// An image is conj(still) times a tone, so that its product with `still` is that tone.
std::optional<double> mirror_images::image_cycles(double noise)
{
    if (d_pulse.structured())
        return {};
    const int channel = loudest(d_scenes);
    const cfloat* still = d_samples.still[channel].at(d_look_start);
    const cfloat* left = d_samples.left[channel].at(d_look_start);
    std::transform(left, left + d_look_size, still, d_fft.input(), std::multiplies());
    d_fft.execute();
    std::vector<float> power(d_look_size);
    RADCOM_SIMD(squared_magnitudes)(d_fft.output(), d_look_size, power.data());
    const auto peak = std::max_element(power.begin(), power.end());
    // Phase noise makes humps here, at twice each tone, so chance is judged around the peak.
    std::vector<float> around;
    for (int bin = -nearby_bins; bin <= nearby_bins; bin++)
        around.push_back(power[(peak - power.begin() + bin) & (d_look_size - 1)]);
    const double by_chance = quantile(around, 0.5) / std::log(2.0);
    const double image_power =
        *peak / std::pow(RADCOM_SIMD(energy)(still, d_look_size), 2) * d_scenes[channel].power();
    if (!(*peak > beyond_chance * by_chance && image_power > negligible * noise))
        return {};
    return double(peak - power.begin()) / d_look_size;
}

// The image's frequency over the whole interval, from that of the look.
double mirror_images::refined(double cycles)
{
    const int channel = loudest(d_scenes), begin = d_samples.begin, count = d_samples.count();
    residual::stream& image = d_samples.spare(0);
    RADCOM_SIMD(mirror_image)(d_samples.still[channel].at(begin), cycles, count, image.at(begin));
    // The error of `cycles` turns the image by little within such a piece.
    const int piece = std::max(d_look_size / 4, burst_run);
    std::vector<cfloat> matches;
    for (int from = begin; from + piece <= d_samples.end; from += piece)
        matches.push_back(
            RADCOM_SIMD(sample_product)(d_samples.left[channel].at(from), image.at(from), piece));
    const auto power = [&](double turns) {
        const cdouble step = std::polar(1.0, -two_pi * turns * piece / count);
        cdouble sum = 0;
        for (auto match = matches.rbegin(); match != matches.rend(); ++match)
            sum = sum * step + cdouble(*match);
        return std::norm(sum);
    };
    double best = 0, highest = 0;
    const double most = double(count) / d_look_size;
    for (double turns = -most; turns <= most; turns += 0.5)
        if (const double level = power(turns); level > highest)
            best = turns, highest = level;
    return cycles + refine_peak(power, best, 1) / count;
}

// Either mixer's image, through any filter, is a filter on the image of the sent samples.
void mirror_images::remove_image(double cycles)
{
    const int begin = d_samples.begin, count = d_samples.count();
    residual::stream &image = d_samples.spare(0), &echo = d_samples.spare(1);
    RADCOM_SIMD(mirror_image)(d_samples.sent.at(begin), cycles, count, image.at(begin));
    image.keep_only(begin, d_samples.end);
    std::vector<profile> filters;
    for (residual::stream& left : d_samples.left)
        filters.push_back(d_pulse.interval_mean(image.at(0), left.at(0), d_window));
    // The autocorrelation is the sample's, and so is out by about this much.
    constexpr double loading = 3e-3;
    solve_toeplitz(d_pulse.sample_autocorrelation(image.at(0)), filters, loading);
    const cfloat scale = 1 / d_samples.mean_weight();
    for (int channel = 0; channel < d_samples.channels; channel++) {
        d_samples.filter(image, filters[channel], begin, count, echo);
        RADCOM_SIMD(subtract_weighted)(echo.at(begin), &scale, d_samples.weights(begin), count,
                                       d_samples.left[channel].at(begin));
    }
}

} // namespace gr::radcom

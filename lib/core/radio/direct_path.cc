#include "core/radio/direct_path.h"

#include "core/dsp/fractional_delay.h"
#include "core/dsp/peak.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

constexpr int measured_samples = 32768;
// A path counts as steady if it is alike in this many parts of the measurement.
constexpr int parts = 4;

// The lag of the peak that is within a sample of correlation[peak].
double refine(const cfloat* correlation, int peak)
{
    const auto height = [&](double lag) {
        const int whole = int(std::floor(lag));
        cfloat value;
        sample_shifter(lag - whole).apply(correlation + whole - sample_shifter::before, 1, &value);
        return double(std::abs(value));
    };
    // Parabolas through ever closer points: the peak is too flat for comparisons in single
    // precision.
    double lag = peak;
    for (const double step : {0.5, 0.25, 0.25})
        lag += step * parabola_top(height(lag - step), height(lag), height(lag + step));
    return lag;
}

} // namespace

sample_shifter::sample_shifter(double fraction) : d_taps(interpolator<taps>(fraction).taps) {}

void sample_shifter::apply(const cfloat* in, int count, cfloat* out) const
{
    RADCOM_SIMD(shift_samples)
    (reinterpret_cast<const float*>(in), d_taps.data(), 2 * count, reinterpret_cast<float*>(out));
}

path_meter::path_meter(int period)
    : d_correlator(parts * period * ((measured_samples / parts + period - 1) / period),
                   late + 2 * margin + 1),
      d_shifted(sent_length())
{
}

int path_meter::part_length() const { return sent_length() / parts; }

std::optional<direct_path> path_meter::measure(const cfloat* sent, const cfloat* received)
{
    const int length = sent_length();
    d_correlator.set_pattern(sent);
    const cfloat* correlation = d_correlator.correlate(received, received_length());

    // Pulses that are all alike give equal peaks a period apart. The first is the true one.
    const auto weaker = [](cfloat a, cfloat b) { return std::norm(a) < std::norm(b); };
    const cfloat *first = correlation + margin - early, *last = correlation + margin + late;
    const float highest = std::norm(*std::max_element(first, last, weaker));
    if (!(highest > 0) || !std::isfinite(highest))
        return std::nullopt;
    const cfloat* peak =
        std::find_if(first, last, [&](cfloat c) { return std::norm(c) > 0.95f * highest; });
    while (peak < last && weaker(peak[0], peak[1]))
        ++peak;
    const double lag = refine(correlation, int(peak - correlation));

    const int whole = int(std::floor(lag));
    sample_shifter(lag - whole)
        .apply(received + whole - sample_shifter::before, length, d_shifted.data());
    const cfloat* echo = d_shifted.data();
    const float sent_energy = inner_product(sent, sent, length).real();
    const cfloat gain = inner_product(echo, sent, length) / sent_energy;

    // This refuses a moving target, a chance match of preambles, and a stretch with a fault in it.
    const int part = part_length();
    double rest = 0, least_rest = HUGE_VAL;
    for (int start = 0; start < length; start += part) {
        const float own_energy = inner_product(sent + start, sent + start, part).real();
        // The silence between bursts says nothing of the path.
        const cfloat own =
            own_energy > 0 ? inner_product(echo + start, sent + start, part) / own_energy : gain;
        if (!(std::abs(own - gain) < 0.4f * std::abs(gain)))
            return std::nullopt;
        double own_rest = 1e-30;
        for (int i = start; i < start + part; ++i)
            own_rest += std::norm(echo[i] - own * sent[i]);
        rest += own_rest;
        least_rest = std::min(least_rest, own_rest);
    }

    const double energy = double(std::norm(gain)) * sent_energy;
    const double snr = energy / (rest / length);
    if (!(snr >= least_snr))
        return std::nullopt;
    return direct_path{lag - margin, snr, energy / (parts * least_rest)};
}

} // namespace gr::radcom

#include "core/waveform/resampler.h"

#include "core/waveform/modulator.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::radcom
{
namespace
{

// Straight lines between this many fractional delays are right to -110 dB.
constexpr int fractions = 512;
constexpr int taps_before = resampler_taps / 2 - 1;
// Kaiser's window for 96 dB, and the width that it gives the filter's edge, in cycles per sample.
constexpr double kaiser_beta = 9.6, edge_width = 0.19;

double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-12 * sum; ++k)
        sum += term *= x * x / (4 * k * k);
    return sum;
}

// A waveform that fills the band keeps its outer tones, at the price of an exact filter.
double cutoff_for(const waveform& shape)
{
    const double outer = std::max(std::abs(shape.tone_frequency(0)),
                                  std::abs(shape.tone_frequency(shape.tones() - 1)));
    return std::clamp((outer + 0.5) / shape.samples_per_subpulse(), (1 - edge_width) / 2, 0.5);
}

} // namespace

void turn_back(const cfloat* in, line cycles, int count, cfloat* out)
{
    std::array<cfloat, resampler_run> turns;
    turns[0] = 1;
    cdouble run_step = std::polar(1.0, -two_pi * cycles.slope);
    for (int known = 1; known < resampler_run; known *= 2, run_step *= run_step)
        RADCOM_SIMD(scale_samples)(turns.data(), cfloat(run_step), known, &turns[known]);
    cdouble factor = std::polar(1.0, -two_pi * (cycles.value - std::floor(cycles.value)));
    for (int n = 0; n < count; n += resampler_run, factor *= run_step)
        RADCOM_SIMD(turn_run)(in + n, turns.data(), cfloat(factor),
                              std::min(resampler_run, count - n), out + n);
}

resampler::resampler(const waveform& shape)
{
    const double cutoff = cutoff_for(shape), half = resampler_taps / 2;
    for (int fraction = 0; fraction <= fractions; ++fraction)
        for (int tap = 0; tap < resampler_taps; ++tap) {
            const double x = tap - taps_before - double(fraction) / fractions;
            const double sinc =
                x == 0 ? 2 * cutoff : 2 * std::sin(two_pi * cutoff * x) / two_pi / x;
            const double window = bessel_i0(kaiser_beta * std::sqrt(1 - x * x / (half * half)));
            d_table.push_back(sinc * (window - 1) / (bessel_i0(kaiser_beta) - 1));
        }
}

void resampler::read(const sample_history& history, int channel, int64_t first, line delay,
                     int count, cfloat* out) const
{
    constexpr int span = resampler_run + resampler_taps - 1;
    for (int n = 0; n < count; n += resampler_run) {
        const double late = delay.at(n + 0.5 * (resampler_run - 1)), whole = std::floor(late);
        const double fraction = (late - whole) * fractions;
        const int row = std::min(int(fraction), fractions - 1);
        const int64_t from = first + n + int64_t(whole) - taps_before;
        const auto filter = [&](const cfloat* samples) {
            RADCOM_SIMD(resample_run)(samples, &d_table[row * resampler_taps], fraction - row,
                                      out + n);
        };
        if (history.holds(from, span)) {
            filter(history.at(channel, from));
            continue;
        }
        std::array<cfloat, span> padded{};
        for (int64_t at = std::max(from, history.begin());
             at < std::min(from + span, history.end()); ++at)
            padded[at - from] = *history.at(channel, at);
        filter(padded.data());
    }
}

} // namespace gr::radcom

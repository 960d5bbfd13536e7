#include "core/radar/cancel/interferers.h"

#include "core/radar/statistics.h"

#include <numeric>

namespace gr::radcom
{
namespace
{

// The notch's frames, which make it a 600th of the band wide. Below the shortest, an interval is
// too short to tell a carrier.
constexpr int longest_frame = 16384, shortest_frame = 1024;
// The pulses' spectrum is smooth over this share of the band.
constexpr int smooth_parts = 16;
// About the longest Wi-Fi frame. What lasts longer is taken for an echo, such as a swaying tree's.
constexpr double longest_burst_s = 5.5e-3;
// The fits' errors grow towards the interval's ends, over more than this share of it.
constexpr double shortest_end_error = 1 / 32.0;
// Over the usual power (6 dB). A weaker burst costs little, and the beats between clutter and
// phase noise seldom reach it.
constexpr float burst_threshold = 4;
// A segment has at least this many periods, which give its power to a tenth.
constexpr int most_segments = 256, fewest_periods = 4;
// A share of the noise (0.1 dB) that is not worth another pass.
constexpr double negligible = 0.02;

// Levels each peak that is narrower than `width`, or than `end_width` at an end: an opening.
void level_peaks(float* values, int count, int width, int end_width)
{
    std::vector<float> opened(count);
    for (int first = end_width - width; first + end_width <= count; first++) {
        const int from = std::max(first, 0), to = std::min(first + width, count);
        const float least = *std::min_element(values + from, values + to);
        for (int i = from; i < to; i++)
            opened[i] = std::max(opened[i], least);
    }
    std::copy(opened.begin(), opened.end(), values);
}

} // namespace

interferers::interferers(const mean_pulse& pulse, residual& samples)
    : d_pulse(pulse), d_samples(samples), d_places(std::max(pulse.layout.period / burst_run, 1)),
      d_segments(
          std::clamp(samples.count() / std::max(pulse.layout.period, burst_run) / fewest_periods, 1,
                     most_segments)),
      d_cells(samples.runs()), d_runs_in_cell(d_places * d_segments), d_powers(samples.runs()),
      d_smoothed(samples.runs()), d_usual(samples.runs()), d_weights(samples.runs())
{
    int frame = longest_frame;
    while (4 * frame > samples.count())
        frame /= 2;
    if (frame >= shortest_frame)
        d_notch.emplace(frame, frame / smooth_parts);

    const int period = pulse.layout.period;
    for (int64_t run = 0; run < samples.runs(); run++) {
        const int place = run * burst_run % period * d_places / period;
        d_cells[run] = place * d_segments + run * d_segments / samples.runs();
        d_runs_in_cell[d_cells[run]]++;
    }
}

void interferers::notch_carriers()
{
    // The echoes of pulses that are alike are themselves lines.
    if (d_notch && !d_pulse.structured())
        for (residual::stream& left : d_samples.left)
            if (d_notch->clean(left.at(d_samples.begin), d_samples.count()) > 0)
                d_samples.blank_unknown_edges();
}

// Phase noise is in quadrature to the static echo, so only the part in phase with it is judged.
bool interferers::find_bursts()
{
    const int runs = d_samples.runs(), begin = d_samples.begin;
    d_samples.set_weights({});
    d_blanked_share = 0;
    std::fill(d_powers.begin(), d_powers.end(), 0);
    for (int channel = 0; channel < d_samples.channels; channel++)
        RADCOM_SIMD(add_in_phase_powers)(d_samples.left[channel].at(begin),
                                         d_samples.still[channel].at(begin), runs, d_powers.data());
    d_smoothed = d_powers;
    for (int run = 1; run + 1 < runs; run++)
        d_smoothed[run] = (d_powers[run - 1] + d_powers[run] + d_powers[run + 1]) / 3;
    find_usual_powers();
    d_found_share =
        burst_weights(d_smoothed.data(), d_usual.data(), runs, burst_threshold, d_weights.data()) /
        runs;
    measure_noise();

    double in_bursts = 0;
    for (int run = 0; d_found_share > 0 && run < runs; run++)
        in_bursts += (1 - d_weights[run]) * d_powers[run];
    return in_bursts > negligible * d_noise * runs * d_samples.channels;
}

// Echoes repeat with the period and change slowly, so each run is judged against others at its
// place in the period, in the quietest segments around it.
void interferers::find_usual_powers()
{
    std::vector<float> means(d_runs_in_cell.size());
    for (size_t run = 0; run < d_cells.size(); run++)
        means[d_cells[run]] += d_smoothed[run];
    const float least = residual::least_noise * d_samples.channels;
    for (size_t cell = 0; cell < means.size(); cell++)
        means[cell] = std::max(means[cell] / std::max(d_runs_in_cell[cell], 1), least);
    const double segment_s = d_samples.count() / d_pulse.layout.samp_rate / d_segments;
    const int width = std::min<double>(longest_burst_s / segment_s + 2, d_segments);
    const int end_width = std::clamp<int>(shortest_end_error * d_segments, 1, width);
    for (int place = 0; place < d_places; place++)
        level_peaks(&means[place * d_segments], d_segments, width, end_width);
    for (size_t run = 0; run < d_cells.size(); run++)
        d_usual[run] = means[d_cells[run]];
}

// In the middle half of the interval, where the fits are at their best.
void interferers::measure_noise()
{
    std::vector<double> sums(d_places), counts(d_places);
    // Steps that are prime to any likely period visit every place.
    const int step = d_samples.runs() > 1024 * d_places ? 7 : 1;
    for (int run = d_samples.runs() / 4; run <= 3 * d_samples.runs() / 4; run += step)
        if (const int place = d_cells[run] / d_segments; d_weights[run] == 1)
            sums[place] += d_powers[run], counts[place] += d_samples.channels;
    const double count = std::accumulate(counts.begin(), counts.end(), 1e-9);
    d_noise =
        std::max(std::accumulate(sums.begin(), sums.end(), 0.0) / count, residual::least_noise);
    d_quietest_noise = d_noise;
    // Fewer runs would give the least of many chance values.
    constexpr int enough_runs = 32;
    for (int place = 0; place < d_places; place++)
        if (counts[place] >= enough_runs)
            d_quietest_noise =
                std::clamp(sums[place] / counts[place], residual::least_noise, d_quietest_noise);
}

void interferers::blank_bursts()
{
    d_blanked_share = d_found_share;
    d_samples.set_weights(d_weights);
    for (residual::stream& left : d_samples.left)
        weigh_runs(d_weights.data(), d_weights.size(), left.at(d_samples.begin));
}

} // namespace gr::radcom

#include "core/radar/cancel/interferers.h"

#include "core/radar/statistics.h"

#include <cfloat>
#include <numeric>

namespace gr::radcom
{
namespace
{

// The notch's frames, which make it a thousandth of the band wide. Below the shortest, an interval
// is too short to tell a carrier.
constexpr int longest_frame = 16384, shortest_frame = 1024;
// A steady carrier is far narrower than this many bins, and one that wanders than this share of the
// band, over which the pulses' spectrum is smooth.
constexpr int steady_bins = 64, wandering_parts = 16;
// About the longest Wi-Fi frame. What lasts longer is taken for an echo, such as a swaying tree's.
constexpr double longest_burst_s = 5.5e-3;
// Over the usual power (6 dB). A weaker burst costs little, and the beats between clutter and
// phase noise seldom reach it.
constexpr float burst_threshold = 4;
// A segment has at least this many periods, which give its power to a tenth.
constexpr int most_segments = 256, fewest_periods = 4;
// A share of the noise (0.1 dB) that is not worth another pass.
constexpr double negligible = 0.02;
// The errors of later fits have narrow lines, with less than this share of the noise.
constexpr double beyond_errors = 0.25;

// Levels each peak that is narrower than `width`: an opening. The fits' errors grow towards the
// interval's ends, so a peak that reaches one is levelled only to `end_error` times the rest.
void level_peaks(float* values, int count, int width, float end_error)
{
    std::vector<float> inside(count), anywhere(count);
    for (int first = 1 - width; first < count; first++) {
        const int from = std::max(first, 0), to = std::min(first + width, count);
        const float least = *std::min_element(values + from, values + to);
        for (int i = from; i < to; i++) {
            anywhere[i] = std::max(anywhere[i], least);
            if (to - from == width)
                inside[i] = std::max(inside[i], least);
        }
    }
    for (int i = 0; i < count; i++)
        values[i] = std::min(anywhere[i], end_error * inside[i]);
}

} // namespace

interferers::interferers(const mean_pulse& pulse, residual& samples)
    : d_pulse(pulse), d_samples(samples), d_places(std::max(pulse.layout.period / burst_run, 1)),
      d_segments(
          std::clamp(samples.count() / std::max(pulse.layout.period, burst_run) / fewest_periods, 1,
                     most_segments)),
      d_cells(samples.runs()), d_powers(samples.runs()), d_smoothed(samples.runs()),
      d_usual(samples.runs()), d_weights(samples.runs())
{
    int frame = longest_frame;
    while (4 * frame > samples.count())
        frame /= 2;
    if (frame >= shortest_frame)
        d_notch.emplace(frame, steady_bins), d_wide_notch.emplace(frame, frame / wandering_parts);

    const int period = pulse.layout.period;
    for (int64_t run = 0; run < samples.runs(); run++) {
        const int place = run * burst_run % period * d_places / period;
        d_cells[run] = place * d_segments + run * d_segments / samples.runs();
    }
}

float* interferers::empty_powers()
{
    std::fill(d_powers.begin(), d_powers.end(), 0);
    return d_powers.data();
}

std::pair<int, int> interferers::known_runs() const
{
    const auto [from, to] = d_samples.known();
    return {whole_runs(from - d_samples.begin) / burst_run,
            std::clamp<int>((to - d_samples.begin) / burst_run, 0, d_samples.runs())};
}

void interferers::measure_powers(int first_run, int end_run)
{
    const int from = d_samples.begin + first_run * burst_run;
    std::fill(d_powers.begin() + first_run, d_powers.begin() + end_run, 0);
    for (int channel = 0; channel < d_samples.channels; channel++)
        RADCOM_SIMD(add_in_phase_powers)(d_samples.left[channel].at(from),
                                         d_samples.still[channel].at(from), end_run - first_run,
                                         d_powers.data() + first_run);
}

// What the fits leave of an echo has peaks too, and a notch there would keep the next fit from
// mending them. So the wide notch waits until the movers are out, and for a strong carrier.
bool interferers::notch_carriers(int sweep)
{
    const auto power = [&] { return std::accumulate(d_powers.begin(), d_powers.end(), 0.0); };
    const double least = sweep <= 2 ? negligible : beyond_errors;
    const auto apply = [&](line_notch& notch) {
        bool notched = false;
        for (residual::stream& left : d_samples.left)
            notched |= notch.clean(left.at(d_samples.begin), d_samples.count(), least) > 0;
        if (notched)
            d_samples.blank_unknown_edges(), measure_powers(0, d_samples.runs());
        return notched;
    };
    // The ends have been blanked since their powers were taken, and a run reads the sample before
    // it.
    const auto [first, end] = known_runs();
    measure_powers(0, std::min(first + 1, end)), measure_powers(end, d_samples.runs());
    const double before = power();
    // The echoes of pulses that are alike are themselves lines.
    if (!d_notch || d_pulse.structured() || !apply(*d_notch))
        return false;
    const bool strong = power() < 0.7 * before;
    if (strong && sweep > 1)
        apply(*d_wide_notch);
    return strong;
}

// Phase noise is in quadrature to the static echo, so only the part in phase with it is judged.
bool interferers::find_bursts()
{
    const int runs = d_samples.runs();
    d_samples.set_weights({});
    d_blanked_share = 0;
    d_smoothed = d_powers;
    for (int run = 1; run + 1 < runs; run++)
        d_smoothed[run] = (d_powers[run - 1] + d_powers[run] + d_powers[run + 1]) / 3;
    // Where there are bursts anyway, a peak at an end is more likely one than an error of the fits.
    for (const float end_error : {8, 1}) {
        find_usual_powers(end_error);
        d_found_share = burst_weights(d_smoothed.data(), d_usual.data(), runs, burst_threshold,
                                      d_weights.data()) /
                        runs;
        if (d_found_share == 0)
            break;
    }
    measure_noise();

    double in_bursts = 0;
    for (int run = 0; d_found_share > 0 && run < runs; run++)
        in_bursts += (1 - d_weights[run]) * d_powers[run];
    return in_bursts > negligible * d_noise * runs * d_samples.channels;
}

// Beats fill more of the time than most bursts, and are no stronger than the movers.
bool interferers::may_be_beats(double fitted) const
{
    constexpr double most_bursts = 0.3;
    const double sum = std::accumulate(d_powers.begin(), d_powers.end(), 0.0);
    return d_found_share > most_bursts && fitted * d_samples.channels > sum / d_powers.size();
}

// Echoes repeat with the period and change slowly, so each run is judged against others at its
// place in the period, in the quietest segments around it.
void interferers::find_usual_powers(float end_error)
{
    std::vector<float> means(d_places * d_segments), counts(means.size());
    // The unknown ends are zeros, beside which everything would be a burst.
    const auto [first, end] = known_runs();
    for (int run = first + 1; run < end - 1; run++)
        means[d_cells[run]] += d_smoothed[run], counts[d_cells[run]]++;
    const float least = residual::least_noise * d_samples.channels;
    for (size_t cell = 0; cell < means.size(); cell++)
        means[cell] = counts[cell] ? std::max(means[cell] / counts[cell], least) : FLT_MAX / 64;
    const double segment_s = d_samples.count() / d_pulse.layout.samp_rate / d_segments;
    const int width = std::min<double>(longest_burst_s / segment_s + 2, d_segments);
    for (int place = 0; place < d_places; place++)
        level_peaks(&means[place * d_segments], d_segments, width, end_error);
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

void interferers::measure_again()
{
    measure_powers(0, d_samples.runs());
    measure_noise();
}

void interferers::blank_bursts()
{
    d_blanked_share = d_found_share;
    d_samples.set_weights(d_weights);
    for (residual::stream& left : d_samples.left)
        weigh_runs(d_weights.data(), d_weights.size(), left.at(d_samples.begin));
}

} // namespace gr::radcom

#include "core/link/interference_filter.h"

#include "core/dsp/power_of_two.h"

#include <algorithm>
#include <utility>

namespace gr::radcom
{
namespace
{

// Whatever part of the pulses a frame of the notch sees, their spectrum is smooth over a cycle per
// subpulse. That is this many bins, or up to twice as many.
constexpr int subpulses_per_frame = 64;
constexpr int64_t largest_notch = 1 << 17;
// While there is no line, one frame in this many hops is looked at, at 2% of the receiver's time.
// While there is one, every frame is notched, but its place is learned from only some.
constexpr int hops_per_look = 32, hops_per_lesson = 4;
// Above the peaks that multipath gives the pulses' own spectrum.
constexpr float line_contrast = 6;

constexpr double dc_memory_blocks = 64;
// In variances; noise is beyond them once in 10^5 and in 10^7.
constexpr double dc_significance = 12, dc_outlier = 16;

// Pulses through any channel stay within 6 dB of those around them.
constexpr float burst_threshold = 4;
constexpr int shortest_window_runs = 8;

std::unique_ptr<line_notch> notch_for(const waveform& shape, int64_t size)
{
    if (size > largest_notch)
        return {};
    // Without phases the pulses have a mean, and so lines of their own.
    const float own_lines = shape.psk_order() == 1 ? float(subpulses_per_frame) / shape.tones() : 0;
    return std::make_unique<line_notch>(size, subpulses_per_frame, line_contrast * (1 + own_lines));
}

} // namespace

void dc_estimator::learn(sample_moments block)
{
    const cdouble mean = cdouble(d_offset) + cdouble(block.mean);
    const double power = std::max(block.power - std::norm(cdouble(block.mean)), 0.0);
    const double variance = d_share * power + 1e-12 * std::norm(mean) + 1e-100;
    const double miss = std::norm(mean - d_mean);
    const bool outlier = miss > dc_outlier * (variance + d_variance);
    // Two blocks that agree with each other show that the offset has jumped.
    if (d_variance < 0 || (outlier && 4 * std::norm(mean - d_last_mean) < miss)) {
        d_mean = mean;
        d_variance = variance;
    } else if (!outlier) {
        const double gain = d_variance / (d_variance + variance);
        d_mean += gain * (mean - d_mean);
        d_variance = gain * variance;
    }
    d_variance *= 1 + 1 / dc_memory_blocks;
    d_last_mean = mean;
    d_offset = std::norm(d_mean) > dc_significance * d_variance ? cfloat(d_mean) : 0;
}

burst_blanker::burst_blanker(int period)
    : d_window(std::max(period / burst_run + 2, shortest_window_runs)), d_powers{0}
{
}

void burst_blanker::advance(sample_history& history, int antenna, int64_t end, bool last)
{
    const int64_t known = d_first + d_powers.size(), runs = end / burst_run;
    if (runs > known) {
        d_powers.resize(runs - d_first);
        RADCOM_SIMD(run_powers)(history.at(antenna, known * burst_run), runs - known,
                                &d_powers[known - d_first]);
    }
    for (; d_next < runs; ++d_next) {
        if (d_next == d_window_end) {
            d_last_peak = std::exchange(d_peak, 0);
            d_window_end += d_window;
        }
        const float& power = d_powers[d_next - d_first];
        if (const float before = std::max(d_peak, d_last_peak); power > burst_threshold * before) {
            if (d_next + 3 * d_window <= runs)
                blank_if_brief(history, antenna, before);
            else if (!last)
                break;
        }
        d_peak = std::max(d_peak, power);
    }
    d_powers.erase(d_powers.begin(), d_powers.begin() + (d_next - 1 - d_first));
    d_first = d_next - 1;
}

// A burst is over within two windows, which leaves the second or the third to show the level.
void burst_blanker::blank_if_brief(sample_history& history, int antenna, float level_before)
{
    float* const powers = &d_powers[d_next - d_first];
    const auto peak = [&](int window) {
        return *std::max_element(powers + window * d_window, powers + (window + 1) * d_window);
    };
    const float level = std::max(level_before, std::min(peak(1), peak(2)));
    if (!(powers[0] > burst_threshold * level))
        return;
    const int64_t runs = 2 * d_window + 1;
    std::vector<float> weights(runs);
    burst_weights(powers - 1, std::vector(runs, level).data(), runs, burst_threshold,
                  weights.data());
    weigh_runs(weights.data(), runs, history.at(antenna, (d_next - 1) * burst_run));
    for (int64_t i = 0; i < runs; ++i) {
        powers[i - 1] *= weights[i] * weights[i];
        if (weights[i] < 1 && (d_blanked.empty() || d_blanked.back() < d_next - 1 + i)) {
            d_blanked.push_back(d_next - 1 + i);
            ++d_blanked_runs;
        }
    }
}

bool burst_blanker::touched(int64_t first, int64_t end) const
{
    const auto run = std::lower_bound(d_blanked.begin(), d_blanked.end(), first / burst_run);
    return run != d_blanked.end() && *run * burst_run < end;
}

void burst_blanker::forget_before(int64_t sample)
{
    while (!d_blanked.empty() && (d_blanked.front() + 1) * burst_run <= sample)
        d_blanked.pop_front();
}

interference_filter::interference_filter(const waveform& shape, int period, int antennas)
    : d_hop(power_of_two_from(int64_t(subpulses_per_frame) * shape.samples_per_subpulse()) / 2)
{
    // The pulses' density at DC is that of white noise times the oversampling; twice, for peaks.
    const double oversampling = double(shape.samples_per_subpulse()) / shape.tones();
    for (int antenna = 0; antenna < antennas; ++antenna)
        d_antennas.push_back({dc_estimator(2 * oversampling / d_hop), notch_for(shape, 2 * d_hop),
                              burst_blanker(period)});
}

void interference_filter::advance(sample_history& history) { run(history, false); }

void interference_filter::finish(sample_history& history, int64_t zeros)
{
    const int64_t end = history.end() + zeros;
    history.append_zeros(zeros + 3 * d_hop);
    run(history, true);
    d_end = end;
}

// Every stage catches up at each hop, so the result does not depend on how the samples came.
void interference_filter::run(sample_history& history, bool last)
{
    while (d_read < history.end()) {
        const int64_t first = d_read;
        d_read = std::min(history.end(), (first / d_hop + 1) * d_hop);
        d_end = d_read;
        for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna) {
            antenna_state& state = d_antennas[antenna];
            if (!last)
                remove_dc(history, antenna, first);
            if (!state.notching && d_read > 2 * d_hop)
                state.notched_end = d_read;
            state.blanker.advance(history, antenna, state.notched_end, last);
            if (d_read % d_hop == 0) {
                learn_dc(history, antenna);
                if (d_read >= 2 * d_hop)
                    remove_lines(history, antenna);
                state.blanker.advance(history, antenna, state.notched_end, last);
            }
            d_end = std::min(d_end, state.blanker.end());
        }
    }
}

void interference_filter::remove_dc(sample_history& history, int antenna, int64_t first)
{
    if (const cfloat offset = d_antennas[antenna].dc.offset(); offset != cfloat{})
        for (cfloat *at = history.at(antenna, first), *end = at + (d_read - first); at != end; ++at)
            *at -= offset;
}

void interference_filter::learn_dc(sample_history& history, int antenna)
{
    d_antennas[antenna].dc.learn(
        RADCOM_SIMD(moments_of)(history.at(antenna, d_read - d_hop), d_hop));
    // The stream's first block has waited for its own estimate.
    if (d_read == d_hop)
        remove_dc(history, antenna, 0);
}

void interference_filter::remove_lines(sample_history& history, int antenna)
{
    antenna_state& state = d_antennas[antenna];
    const int64_t start = d_read - 2 * d_hop;
    const bool was_notching = state.notching;
    if (state.notch && (was_notching || start / d_hop % hops_per_look == 0)) {
        line_notch& notch = *state.notch;
        cfloat* const frame = history.at(antenna, start);
        notch.transform(frame);
        if (start / d_hop % hops_per_lesson == 0)
            state.notching = notch.learn();
        // The stream's first frame has waited too, and overlaps one that is half zeros.
        if (state.notching && start == 0) {
            notch.transform(frame - d_hop);
            notch.subtract(nullptr);
            notch.transform(frame);
        }
        if (state.notching || was_notching) {
            notch.subtract(start >= state.notched_end ? frame : nullptr);
            state.notched_samples += d_hop;
        }
    }
    state.notched_end = std::max(state.notched_end, d_read - (state.notching ? d_hop : 0));
}

bool interference_filter::blanked(int64_t first, int64_t end) const
{
    return std::any_of(d_antennas.begin(), d_antennas.end(),
                       [&](const antenna_state& each) { return each.blanker.touched(first, end); });
}

void interference_filter::forget_before(int64_t sample)
{
    for (antenna_state& each : d_antennas)
        each.blanker.forget_before(sample);
}

interference_counts interference_filter::counts() const
{
    interference_counts most;
    for (const antenna_state& each : d_antennas) {
        most.blanked_samples = std::max(most.blanked_samples, each.blanker.blanked_samples());
        most.notched_samples = std::max(most.notched_samples, each.notched_samples);
        most.notched_share = std::max(most.notched_share, each.notching ? each.notch->share() : 0);
    }
    return most;
}

} // namespace gr::radcom

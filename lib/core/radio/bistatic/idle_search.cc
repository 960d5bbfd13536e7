#include "core/radio/bistatic/idle_search.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

constexpr int timing_pulses = 4, decided_pulses = 32;
// Of phases that should agree: the length of their mean. Noise gives about 0.15.
constexpr double least_coherence = 0.5;

cdouble turn(double cycles) { return std::polar(1.0, two_pi * cycles); }

cdouble phase_to_the(int power, cdouble value) { return std::polar(1.0, power * std::arg(value)); }

} // namespace

idle_search::idle_search(const waveform& shape, int period)
    : d_shape(shape), d_period(period), d_correlator(shape), d_unit_weights(shape.tones(), 1),
      d_cells(padded(shape.tones() * shape.tones()))
{
}

int64_t idle_search::span() const { return int64_t(decided_pulses + 1) * d_period + max_lanes; }

// Returns the power in the cells.
double idle_search::read_cells(const cfloat* samples, int pulses, std::vector<cell>& cells)
{
    const int tones = d_shape.tones(), length = d_shape.samples_per_subpulse();
    double power = 0;
    cells.clear();
    for (int pulse = 0; pulse < pulses; ++pulse) {
        d_correlator.correlate(samples + int64_t(pulse) * d_period, d_unit_weights.data(), false,
                               d_cells.data());
        for (int subpulse = 0; subpulse < tones; ++subpulse) {
            const cfloat* const row = &d_cells[subpulse * tones];
            const cfloat* const best = std::max_element(
                row, row + tones, [](cfloat a, cfloat b) { return std::norm(a) < std::norm(b); });
            const double time = double(pulse) * d_period + subpulse * length + (length - 1) / 2.0;
            cells.push_back({int(best - row), time, *best});
            power += std::norm(*best);
        }
    }
    return power;
}

// In cycles per sample. The turn within the subpulses is rough but has no ambiguity. That between
// one pulse and the next is fine, and is taken tone by tone, so that the delay does not enter it.
std::optional<double> idle_search::carrier(const cfloat* samples,
                                           const std::vector<cell>& cells) const
{
    const int tones = d_shape.tones(), order = d_shape.psk_order();
    const int length = d_shape.samples_per_subpulse(), lag = std::max(length / 4, 1);
    cdouble within = 0;
    std::vector<cdouble> by_distance(2 * tones - 1); // in subpulses, beyond a period
    std::vector<int> last(tones, -1);
    for (int index = 0; index < int(cells.size()); ++index) {
        const cell& one = cells[index];
        const cfloat* const subpulse = samples + int64_t(one.time - (length - 1) / 2.0);
        cfloat sum = 0;
        for (int n = lag / 2; n + lag < length - lag / 2; ++n)
            sum += subpulse[n + lag] * std::conj(subpulse[n]);
        within += cdouble(sum) * turn(-d_shape.tone_frequency(one.tone) * lag / length);
        const int earlier = last[one.tone];
        last[one.tone] = index;
        if (earlier >= 0 && earlier / tones + 1 == index / tones)
            by_distance[index % tones - earlier % tones + tones - 1] +=
                phase_to_the(order, one.value * std::conj(cells[earlier].value));
    }

    const double rough = std::arg(within) / (two_pi * lag), step = 1.0 / (order * d_period);
    const auto agreement = [&](double offset) {
        cdouble sum = 0;
        for (int distance = 1 - tones; distance < tones; ++distance)
            sum += by_distance[distance + tones - 1] * turn(-order * offset * distance * length);
        return sum;
    };
    // The distances within the pulse pick the right one of the offsets that suit the period.
    const double reach = d_shape.permute() ? 0.5 / (order * length) : 0;
    double best = rough;
    for (double offset = rough - reach; offset < rough + reach; offset += reach / (16 * tones))
        if (std::abs(agreement(offset)) > std::abs(agreement(best)))
            best = offset;
    for (int round = 0; round < 2; ++round)
        best += std::remainder(std::arg(agreement(best)) / two_pi * step - best, step);
    const double pairs = cells.size() - tones;
    return std::abs(agreement(best)) > least_coherence * pairs ? std::optional(best) : std::nullopt;
}

std::optional<known_frame> idle_search::decide(std::vector<cell> cells, double carrier) const
{
    const int tones = d_shape.tones(), order = d_shape.psk_order();
    const double length = d_shape.samples_per_subpulse();
    std::vector<cdouble> by_tone(tones);
    std::vector<int> counts(tones);
    for (cell& one : cells) {
        one.value *= turn(-carrier * one.time);
        by_tone[one.tone] += phase_to_the(order, one.value);
        ++counts[one.tone];
    }
    const auto undelay = [&](int tone, double late) {
        return turn(d_shape.tone_frequency(tone) / length * late);
    };
    // The phases repeat with a delay of this many samples either way.
    const double reach = length / (2 * order * d_shape.tone_step());
    double late = 0;
    cdouble common = 0;
    for (double trial = -reach; trial < reach; trial += reach / (16 * tones)) {
        cdouble sum = 0;
        for (int tone = 0; tone < tones; ++tone)
            sum += by_tone[tone] * undelay(tone, order * trial);
        if (std::abs(sum) > std::abs(common))
            common = sum, late = trial;
    }
    // An echo that turns one tone by much would have it decided wrongly, and never be noticed.
    for (int tone = 0; tone < tones; ++tone)
        if (!((by_tone[tone] * undelay(tone, order * late) * std::conj(common)).real() >
              least_coherence * decided_pulses * std::abs(common)) ||
            std::abs(counts[tone] - decided_pulses) > decided_pulses / 8)
            return {};

    known_frame frame{late, carrier, 0, std::vector<uint8_t>(2 * cells.size())};
    for (size_t index = 0; index < cells.size(); ++index) {
        const cell& one = cells[index];
        const double steps =
            (order * std::arg(one.value * undelay(one.tone, late)) - std::arg(common)) / two_pi;
        uint8_t* const symbol = &frame.symbols[index / tones * 2 * tones];
        symbol[index % tones] = one.tone;
        symbol[tones + index % tones] = (std::lround(steps) + 2 * order) % order;
    }
    return frame;
}

std::optional<known_frame> idle_search::find(const sample_history& history, int64_t first)
{
    // Without a gap, nothing but the order of the tones would tell where a pulse begins.
    const int gap = d_period - d_shape.samples_per_pulse();
    if (gap < d_shape.samples_per_subpulse() || !history.holds(first, span()))
        return {};
    const cfloat* const samples = history.at(0, first);
    std::vector<cell> cells;
    int start = 0;
    double most = 0;
    for (int trial = 0; trial < d_period; ++trial)
        if (const double power = read_cells(samples + trial, timing_pulses, cells); power > most)
            most = power, start = trial;
    read_cells(samples + start, decided_pulses, cells);
    const std::optional<double> offset = carrier(samples + start, cells);
    std::optional<known_frame> frame = offset ? decide(cells, *offset) : std::nullopt;
    if (frame)
        frame->start += first + start;
    return frame;
}

} // namespace gr::radcom

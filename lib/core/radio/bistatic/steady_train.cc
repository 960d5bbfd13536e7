#include "core/radio/bistatic/steady_train.h"

#include "core/radio/bistatic/mover_phase.h"

#include <algorithm>
#include <utility>

namespace gr::radcom
{

steady_train::steady_train(const waveform& shape, int period, int group_pulses, int first_delay)
    : d_shape(shape), d_period(period), d_group_samples(period * group_pulses),
      d_pulse_middle(std::min(first_delay + shape.samples_per_pulse() / 2, period)),
      d_modulator(shape)
{
}

// On a transmitter's faster clock, the last train may have run ahead of the radio's time.
void steady_train::begin(int64_t index) { d_index = d_next_index = std::max(index, d_next_index); }

void steady_train::push(pulse_group group)
{
    d_waiting.push_back(std::move(group));
    if (d_waiting.size() == 2 * hop)
        release(hop);
}

void steady_train::end(size_t spoilt)
{
    d_waiting.resize(d_waiting.size() - std::min(spoilt, d_waiting.size()));
    release(d_waiting.size());
    d_earlier_fit.clear();
    d_last.reset();
}

// `cycles` has the middles of the groups that wait, and one more on either side.
double steady_train::between_groups(const std::vector<double>& cycles, size_t group,
                                    int pulse) const
{
    const double place = group + 0.5 + double(pulse * d_period + d_pulse_middle) / d_group_samples;
    const size_t before = std::min<size_t>(place, cycles.size() - 2);
    return cycles[before] + (place - before) * (cycles[before + 1] - cycles[before]);
}

steady_train::pulse_phases steady_train::phases(const std::vector<double>& movers) const
{
    const double first = d_waiting[0].cycles - d_waiting[0].removed.slope * d_group_samples;
    std::vector<double> measured{d_last ? d_last->measured : first};
    std::vector<double> clock{d_last ? d_last->clock : first - movers[0]};
    for (size_t i = 0; i < d_waiting.size(); ++i) {
        measured.push_back(d_waiting[i].cycles);
        clock.push_back(d_waiting[i].cycles - movers[i]);
    }
    for (auto* cycles : {&measured, &clock})
        cycles->push_back(cycles->back() + d_waiting.back().removed.slope * d_group_samples);

    pulse_phases all;
    double of_phases = 0, of_sizes = 0;
    for (size_t i = 0; i < d_waiting.size(); ++i) {
        const pulse_group& group = d_waiting[i];
        std::vector<double>& own = all.emplace_back(group.pulses);
        double sizes = 0, squares = 0, count = 0;
        for (int pulse = 0; pulse < group.pulses && group.fits; ++pulse) {
            const double size = std::sqrt(std::norm(cdouble(group.gains[pulse])));
            if (size == 0)
                continue;
            own[pulse] = group.removed.at(pulse * d_period + d_pulse_middle) +
                         std::arg(group.gains[pulse]) / two_pi - between_groups(measured, i, pulse);
            of_phases += std::pow(two_pi * own[pulse], 2);
            sizes += size, squares += size * size, ++count;
        }
        of_sizes += count ? squares - sizes * sizes / count : 0;
    }
    const double weight = of_phases > of_sizes ? 1 - of_sizes / of_phases : 0;
    for (size_t i = 0; i < all.size(); ++i)
        for (size_t pulse = 0; pulse < all[i].size(); ++pulse)
            all[i][pulse] = between_groups(clock, i, pulse) + weight * all[i][pulse];
    return all;
}

void steady_train::release(size_t count)
{
    if (!count)
        return;
    std::vector<double> movers = mover_cycles(d_waiting);
    for (size_t i = 0; i < std::min(d_earlier_fit.size(), movers.size()); ++i)
        movers[i] += (d_earlier_fit[i] - movers[i]) * (1 - double(i) / hop);
    d_earlier_fit.assign(movers.begin() + count, movers.end());
    pulse_phases all = phases(movers);

    for (size_t i = 0; i < count; ++i, d_waiting.pop_front()) {
        pulse_group& group = d_waiting.front();
        std::vector<double> cycles = std::move(all[i]);
        const double step = group.removed.slope * d_period, last = cycles.back();
        cycles.insert(cycles.begin(), d_last ? d_last->last_pulse : cycles[0] - step);
        cycles.push_back(i + 1 < all.size() ? all[i + 1][0] : last + step);
        d_last = {group.cycles, group.cycles - movers[i], last};
        d_pulses += group.pulses;
        d_known_pulses += group.known_pulses;
        d_next_index += group.pulses * d_period;
        d_ready.push_back({std::move(group), std::move(cycles), std::exchange(d_index, {})});
    }
}

steady_train::piece steady_train::take(int room, cfloat* sent, cfloat* const* echoes)
{
    auto& [group, cycles, index] = d_ready.front();
    const int size = group.pulses * d_period, since = d_taken + d_period - d_pulse_middle;
    const int before = since / d_period, past = since % d_period;
    const int count = std::min({room, d_period - past, size - d_taken});
    const double slope = (cycles[before + 1] - cycles[before]) / d_period;
    const line left{cycles[before] + slope * past - group.removed.at(d_taken),
                    slope - group.removed.slope};
    for (const auto& samples : group.samples)
        turn_back(&samples[group.margin + d_taken], left, count, *echoes++);

    std::fill_n(sent, count, cfloat{});
    for (int pulse = d_taken / d_period; pulse * d_period < d_taken + count; ++pulse) {
        const int start = pulse * d_period - d_taken, from = std::max(start, 0);
        const int to = std::min(start + d_shape.samples_per_pulse(), count);
        if (from < to && !group.absent[pulse])
            d_modulator.render(&group.symbols[pulse * d_shape.bytes_per_symbol()], 1, from - start,
                               to - from, sent + from);
    }

    const piece taken{count, std::exchange(index, {})};
    d_taken = (d_taken + count) % size;
    if (d_taken == 0)
        d_ready.pop_front();
    return taken;
}

} // namespace gr::radcom

// The last stage: groups of pulses to the radar's two streams, with the carrier's wander taken out.
//
// The phase runs straight from the middle of one group to the next. Under a strong direct path,
// what that leaves of the wander still stands over the noise, so each pulse's own phase is added
// with the Wiener weight 1 - (variance of the pulses' sizes) / (variance of their phases). Noise
// and movers change both alike, and only a clock changes the phase alone.
#pragma once

#include "core/radio/bistatic/pulse_group.h"
#include "core/waveform/modulator.h"

#include <deque>
#include <optional>

namespace gr::radcom
{

class steady_train
{
public:
    // Movers are fitted over twice this many groups, which is a default interval, and each fit
    // fades into the next.
    static constexpr size_t hop = 128;

    steady_train(const waveform& shape, int period, int group_pulses, int first_delay);

    // `index` begins an unbroken train, at this sample of the radio's time.
    void begin(int64_t index);
    void push(pulse_group group);
    // Ends the train, and drops its last `spoilt` groups.
    void end(size_t spoilt);

    bool ready() const { return !d_ready.empty(); }
    struct piece {
        int count;
        std::optional<int64_t> index; // if it begins a train
    };
    // At most `room` samples, which do not cross the start of a train.
    piece take(int room, cfloat* sent, cfloat* const* echoes);

    // All that have been made ready, and those of them that frames gave.
    uint64_t pulses() const { return d_pulses; }
    uint64_t known_pulses() const { return d_known_pulses; }

private:
    struct ready_group {
        pulse_group group;
        std::vector<double> cycles; // at its pulses' middles, and one more on either side
        std::optional<int64_t> index;
    };

    // By group and pulse, in cycles.
    using pulse_phases = std::vector<std::vector<double>>;

    double between_groups(const std::vector<double>& cycles, size_t group, int pulse) const;
    pulse_phases phases(const std::vector<double>& movers) const;
    void release(size_t count);

    const waveform d_shape;
    const int d_period, d_group_samples, d_pulse_middle;
    modulator d_modulator;
    std::deque<pulse_group> d_waiting;
    std::vector<double> d_earlier_fit; // for the first groups that wait
    // Of the last group released: its phase as measured and without the movers', and its last
    // pulse's.
    struct released_phases {
        double measured, clock, last_pulse;
    };
    std::optional<released_phases> d_last;
    std::optional<int64_t> d_index;
    int64_t d_next_index = 0;
    std::deque<ready_group> d_ready;
    int d_taken = 0;
    uint64_t d_pulses = 0, d_known_pulses = 0;
};

} // namespace gr::radcom

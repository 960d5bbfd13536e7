#include "core/radio/bistatic/pulse_follower.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::radcom
{
namespace
{

// Enough to outnumber the taps, and too few for a clock's error to smear them.
constexpr int first_fit_pulses = 32, first_fit_samples = 4096, first_fit_rounds = 3;
// In groups. The scene is forgotten in four default intervals, in which a walker's echo turns ten
// times and so leaves little behind.
constexpr int learning_step = 32, scene_memory = 1024;
// A pulse under this size is absent, and one under the next may have slipped: a slip of one sample
// leaves the default waveform's decisions 0.85.
constexpr float absent_size = 0.3f, slipped_size = 0.92f;
// The log-likelihood by which a slip must win, and the size that it must restore.
constexpr float slip_evidence = 20, restored_size = 0.8f;
// Pulses that are read a subpulse or more off their place still give decisions, of at most this
// size.
constexpr double shifted_size = 0.92, recent_pulses = 32;
// Noise makes one known pulse look wrong, but not so many in a row.
constexpr int most_contradictions = 8;
// What strong movers can add to a group's phase and delay, beyond six deviations of noise.
constexpr double most_cycles_off = 0.06, most_samples_off = 0.3, deviations = 6;
// A group is noisy at this many times the usual variance, and its phase is then used in full only
// if it is better than the foretold one, which is good to about 0.02 radians.
constexpr double noisy_ratio = 6, foretold_variance = 4e-4;
// The phase's filter is quick, to follow a poor crystal, unless noise calls for more groups.
constexpr double least_phase_memory = 4, most_phase_memory = 12, variance_per_group = 3e-4;
// A change of size is a jump of gain if it is this large, and this many times those just before.
constexpr double least_jump = 0.02, jump_ratio = 10;
constexpr int size_memory = 16;

int whole_runs(int count) { return (count + resampler_run - 1) / resampler_run * resampler_run; }

} // namespace

void line_filter::update(double x, double error)
{
    const double n = d_known = std::min(d_known + 1, d_memory);
    d_line.value = at(x) + error * 2 * (2 * n - 1) / (n * (n + 1));
    d_line.slope += error * 6 / (n * (n + 1));
    d_x = x;
}

pulse_follower::pulse_follower(const waveform& shape, const train_layout& layout,
                               const resampler& reader, scene_response& scene, int first_tap,
                               const far_clocks& clocks, bool settling)
    : d_shape(shape), d_layout(layout), d_reader(reader), d_scene(scene), d_first_tap(first_tap),
      d_group_samples(layout.group_pulses * layout.period), d_symbol_size(shape.bytes_per_symbol()),
      d_settling(settling), d_clocks(clocks), d_correlator(shape), d_decider(shape),
      d_points(psk_points(shape.psk_order())), d_unit_weights(shape.tones(), 1),
      d_cells(padded(shape.tones() * shape.tones())), d_delay{delay_at(-0.5)}
{
}

double pulse_follower::delay_at(double group) const
{
    return d_clocks.delay.at(group) - d_layout.samples_per_cycle * d_clocks.cycles.at(group);
}

double pulse_follower::position() const
{
    return d_clocks.origin + d_group * d_group_samples + d_slipped + d_delay.value;
}

int64_t pulse_follower::reach() const
{
    const int last =
        std::max(window_start(d_layout.group_pulses - 1) + d_scene.window(), d_group_samples);
    // The last terms are room for a clock that is 1000 ppm off, and for a slip.
    return int64_t(position()) + last + resampler_run + resampler_taps + last / 1000 +
           scene_response::slack;
}

double pulse_follower::clock_offset() const
{
    return (delay_at(0) - delay_at(1)) / d_group_samples;
}

double pulse_follower::carrier_offset() const
{
    return d_clocks.cycles.slope() / d_group_samples / (1 - clock_offset());
}

int pulse_follower::window_start(int pulse) const
{
    return pulse * d_layout.period + d_first_tap - d_scene.lead();
}

// The delay never jumps, because it is not corrected later as the phase is.
pulse_group pulse_follower::begin_group(int pulses)
{
    d_delay.slope = (delay_at(d_group + 0.5) - d_delay.value) / d_group_samples;
    pulse_group group;
    group.pulses = pulses;
    group.position = position();
    group.margin = std::max(-window_start(0), 0);
    group.removed = {d_clocks.cycles.at(d_group - 0.5), d_clocks.cycles.slope() / d_group_samples};
    const int end = std::max(window_start(pulses - 1) + d_scene.window(), pulses * d_layout.period);
    group.samples.resize(d_scene.response().size() / d_scene.taps());
    for (auto& samples : group.samples)
        samples.resize(whole_runs(group.margin + end) + resampler_run);
    return group;
}

void pulse_follower::resample(const sample_history& history, int from, pulse_group& group)
{
    const int64_t first = d_clocks.origin + d_group * d_group_samples + d_slipped + from;
    const line cycles{group.removed.at(from) + d_slipped_cycles, group.removed.slope};
    for (size_t channel = 0; channel < group.samples.size(); ++channel) {
        cfloat* const out = &group.samples[channel][group.margin + from];
        const int count = group.samples[channel].size() - resampler_run - group.margin - from;
        d_reader.read(history, channel, first, {d_delay.at(from), d_delay.slope}, count, out);
        turn_back(out, cycles, count, out);
    }
}

void pulse_follower::read_window(const pulse_group& group, int pulse)
{
    const cfloat* windows[max_antennas];
    for (size_t channel = 0; channel < group.samples.size(); ++channel)
        windows[channel] = &group.samples[channel][group.margin + window_start(pulse)];
    d_scene.read(windows);
}

void pulse_follower::learn_from(const sample_history& history, const std::vector<uint8_t>& symbols)
{
    const int wanted = std::max(first_fit_pulses, first_fit_samples / d_shape.samples_per_pulse());
    pulse_group group = begin_group(std::min<size_t>(symbols.size() / d_symbol_size, wanted));
    resample(history, -group.margin, group);
    for (int round = 0; round < first_fit_rounds; ++round) {
        for (int pulse = 0; pulse < group.pulses; ++pulse) {
            read_window(group, pulse);
            d_scene.compare(&symbols[pulse * d_symbol_size], pulse);
        }
        d_scene.learn_outright();
    }
}

// A frame's start is that of one of the scene's paths. One that fits none is another transmitter's,
// unless ours have shrunk: then the train has moved.
void pulse_follower::place_frames(const std::deque<known_frame>& frames)
{
    const int period = d_layout.period, taps = d_scene.taps();
    for (const known_frame& frame : frames) {
        const double start = (frame.start - position()) / (1 + d_delay.slope) - d_first_tap;
        if (frame.start <= d_last_placed || start >= d_group_samples + taps)
            continue;
        d_last_placed = frame.start;
        int64_t first = 0;
        float strongest = -1;
        for (int64_t pulse = std::floor(start / period); start - pulse * period < taps - 1;
             --pulse) {
            float power = 0;
            for (size_t tap = start - pulse * period; tap < d_scene.response().size(); tap += taps)
                power +=
                    std::norm(d_scene.response()[tap]) + std::norm(d_scene.response()[tap + 1]);
            if (power > strongest)
                strongest = power, first = pulse;
        }
        const int64_t end = first + int64_t(frame.symbols.size()) / d_symbol_size;
        d_broken = d_broken || (strongest < 0 && d_recent_size < shifted_size);
        if (strongest < 0 || end <= 0)
            continue;
        d_known.resize(std::max<size_t>(d_known.size(), end));
        for (int64_t pulse = std::max<int64_t>(first, 0); pulse < end; ++pulse) {
            const auto symbol = frame.symbols.begin() + (pulse - first) * d_symbol_size;
            d_known[pulse].assign(symbol, symbol + d_symbol_size);
        }
    }
}

float pulse_follower::size_at(const cfloat* pulse, bool known, uint8_t* symbol)
{
    const int tones = d_shape.tones();
    d_correlator.correlate(pulse, d_unit_weights.data(), false, d_cells.data());
    if (!known)
        d_decider.decide(d_cells.data(), 1, symbol);
    cfloat sum = 0;
    for (int subpulse = 0; subpulse < tones; ++subpulse)
        sum += d_cells[subpulse * tones + symbol[subpulse]] *
               std::conj(d_points[symbol[tones + subpulse]]);
    return sum.real() / tones;
}

// A two-way station keeps to its peer's period by slipping a few whole samples between frames.
pulse_follower::decision pulse_follower::decide(bool known, uint8_t* symbol)
{
    const cfloat* const pulse = d_scene.equalised();
    const decision in_place{size_at(pulse, known, symbol), 0};
    // With unit signal, no slip can win by more than this.
    if (in_place.size > slipped_size || 2 * (1 - in_place.size) * d_scene.snr() < slip_evidence)
        return in_place;
    decision best = in_place;
    std::vector<uint8_t> trial(symbol, symbol + d_symbol_size);
    for (int shift = -scene_response::slack; shift <= scene_response::slack; ++shift)
        if (const float size = size_at(pulse + shift, known, trial.data()); size > best.size)
            best = {size, shift};
    const int length = d_shape.samples_per_pulse();
    float noise = 1e-6f - best.size * best.size;
    for (int n = 0; n < length; ++n)
        noise += std::norm(pulse[best.shift + n]) / length;
    // The equalised noise fills about half of the band, which takes the likelihood's factor of 2.
    const bool slipped =
        best.size > restored_size && (best.size - in_place.size) * length > slip_evidence * noise;
    if (!slipped)
        return in_place;
    size_at(pulse + best.shift, known, symbol);
    return best;
}

void pulse_follower::follow_pulse(const sample_history& history, int pulse, pulse_group& group)
{
    const bool known = !d_known.empty() && !d_known.front().empty();
    if (known)
        d_train.insert(d_train.end(), d_known.front().begin(), d_known.front().end());
    else
        d_train.resize(d_train.size() + d_symbol_size);
    if (!d_known.empty())
        d_known.pop_front();
    uint8_t* const symbol = &*(d_train.end() - d_symbol_size);

    read_window(group, pulse);
    const decision found = decide(known, symbol);
    if (found.shift) {
        d_slipped += found.shift;
        d_slipped_cycles += found.shift * group.removed.slope;
        resample(history, window_start(pulse) + d_scene.lead(), group);
        read_window(group, pulse);
    }
    const bool absent = !known && !(found.size > absent_size);
    if (known)
        d_contradictions = found.size > 0.5f ? 0 : d_contradictions + 1;
    d_broken = d_broken || d_contradictions >= most_contradictions;
    group.gains.push_back(absent ? 0 : d_scene.compare(symbol, d_train.size() / d_symbol_size - 1));
    // Decisions on noise find a pulse of some size too. By the likelihood ratio, one that was
    // chosen among 2^B must be larger than a half by B ln 2 / (2 E/N0) to count as present.
    const double chosen = known ? 0 : d_shape.bits_per_pulse() * std::log(2.0) / 2 / d_scene.snr();
    d_size_sum += std::clamp(found.size - 0.5 - std::min(chosen, 0.35), -0.5, 0.5);
    d_recent_size += (std::clamp(found.size, 0.0f, 2.0f) - d_recent_size) / recent_pulses;
    group.symbols.insert(group.symbols.end(), symbol, symbol + d_symbol_size);
    group.absent.push_back(absent);
    group.known_pulses += known;
}

// Noise and movers change the size from group to group too, but steadily.
bool pulse_follower::gain_jumped(double size)
{
    const double step = d_sizes ? std::abs(size / d_last_size - 1) : 0;
    const bool jumped =
        d_sizes > size_memory && step > std::max(least_jump, jump_ratio * d_usual_size_step);
    d_usual_size_step += (step - d_usual_size_step) / std::clamp(d_sizes, 1, size_memory);
    d_sizes = std::min(d_sizes, size_memory) + 1;
    d_last_size = size;
    return jumped;
}

void pulse_follower::measure(pulse_group& group)
{
    scene_change change = d_scene.measure();
    const double middle = 0.5 * d_group_samples;
    group.cycles = group.removed.at(middle);
    if (!(std::exchange(d_size_sum, 0) > 0) || !std::isfinite(change.delay + change.size))
        return;
    const double turn = std::arg(change.gain) / two_pi;
    const double turn_deviation = std::sqrt(change.gain_variance) / two_pi;
    // A group that a burst has hit is too noisy to correct its own phase, or to steer.
    const double quiet_variance = noisy_ratio / (2 * d_scene.snr() * group.pulses);
    const double trust =
        std::min(std::max(quiet_variance, foretold_variance) / change.gain_variance, 1.0);
    group.cycles += trust * turn;
    group.fits =
        std::abs(change.gain) > 0.5 && turn_deviation < most_cycles_off &&
        (d_settling || (std::abs(turn) < most_cycles_off + deviations * turn_deviation &&
                        std::abs(change.delay) <
                            most_samples_off + deviations * std::sqrt(change.delay_variance)));
    // After a jump, the whole gain counts as an error of the foretold pulse.
    const bool quiet =
        change.gain_variance < quiet_variance * std::max(std::norm(change.gain), 1.0);
    // A burst adds to the residual too, but takes nothing from the pulses.
    const double shrunk = shifted_size - 2 * std::sqrt(change.gain_variance);
    group.fits = group.fits && (quiet || std::abs(change.gain) > shrunk);
    d_broken = d_broken || (group.fits && quiet && gain_jumped(change.size));
    group.fits = group.fits && !d_broken;
    if (!group.fits)
        return;
    d_clocks.cycles.set_memory(
        std::clamp(quiet_variance / variance_per_group, least_phase_memory, most_phase_memory));
    d_scene.remember(change);
    d_clocks.cycles.update(d_group, trust * turn);
    if (d_group >= d_clocks.first_unknown_delay) {
        const double late = d_delay.at(middle) + std::clamp(change.delay, -1.0, 1.0);
        d_clocks.delay.update(d_group, trust * (late - delay_at(d_group)));
        d_clocks.first_unknown_delay = d_group + 1;
    }
    if (quiet)
        group.size = change.size, group.rest = std::move(change.rest);
}

pulse_group pulse_follower::next(const sample_history& history,
                                 const std::deque<known_frame>& frames, int64_t end)
{
    const double room = end - position() - d_shape.samples_per_pulse();
    const int pulses =
        std::clamp<double>(std::floor(room / d_layout.period) + 1, 0, d_layout.group_pulses);
    if (!pulses)
        return {};
    pulse_group group = begin_group(pulses);
    resample(history, -group.margin, group);
    place_frames(frames);
    for (int pulse = 0; pulse < pulses; ++pulse)
        follow_pulse(history, pulse, group);
    measure(group);

    const size_t kept = (d_scene.lead() / d_layout.period + 1) * d_symbol_size;
    d_train.erase(d_train.begin(), d_train.end() - std::min(kept, d_train.size()));
    d_delay.value = d_delay.at(d_group_samples);
    ++d_group;
    if (d_group % learning_step == 0 || (d_settling && (d_group & (d_group - 1)) == 0))
        d_scene.learn(scene_memory * d_layout.group_pulses);
    return group;
}

} // namespace gr::radcom

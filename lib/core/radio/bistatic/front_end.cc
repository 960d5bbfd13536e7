#include "core/radio/bistatic/front_end.h"

#include "core/dsp/checks.h"
#include "core/radio/bistatic/first_path.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// A group lasts this many cycles of the carrier, in which a range rate of 125 m/s turns an echo
// once: 16 default pulses, and a 256th of a default interval at any carrier.
constexpr double group_cycles = 1.2e6;
// Its pulses have enough samples to outnumber the taps, and the memory stays bounded.
constexpr int least_group_samples = 128, max_group_samples = 1 << 14;
// The radios' filters and ours ring for this many taps before a path.
constexpr int early_taps = 20;
// The survey looks this many samples to both sides of the frame's path.
constexpr int survey_reach = 128;
constexpr int least_near_taps = 64, most_near_taps = 256;
// In groups. The survey lasts half a default interval, and a train outlasts 3 ms of interference.
constexpr size_t survey_groups = 128;
constexpr int most_misfits = 16;
constexpr double first_phase_memory = 8, delay_memory = 2048;
// A search takes about as long as following a hundred pulses.
constexpr int pulses_between_searches = 512;
// Fewer pulses than this would give no map, and hardly a scene.
constexpr size_t least_train_pulses = 32;
// A short frame gives the clock to about this much. Within it, one crystal is the likelier cause.
constexpr double clock_doubt = 30e-6;

int near_taps(const waveform& shape, int period)
{
    return std::clamp(period - shape.samples_per_pulse(), least_near_taps,
                      std::clamp(shape.samples_per_pulse(), 2 * least_near_taps, most_near_taps));
}

int checked_period(int period)
{
    require(period <= bistatic_front_end::max_period, "pri can be at most ",
            bistatic_front_end::max_period, " for bistatic sensing, not ", period);
    return period;
}

int group_pulses(const waveform& shape, int period, double samples_per_cycle)
{
    const double samples = std::min<double>(group_cycles * samples_per_cycle, max_group_samples);
    const int least =
        std::min(least_group_samples / shape.samples_per_pulse(), max_group_samples / period);
    return std::max({int(std::lround(samples / period)), least, 1});
}

} // namespace

bistatic_front_end::bistatic_front_end(const waveform& shape, int period, int channels,
                                       double samp_rate, double center_freq, int first_delay)
    : d_shape(shape), d_samp_rate(samp_rate), d_first_delay(first_delay),
      d_layout{checked_period(period), group_pulses(shape, period, samp_rate / center_freq), 0},
      d_reader(shape), d_wide_scene(shape, period, channels, 2 * (survey_reach + early_taps)),
      d_near_scene(shape, period, channels, near_taps(shape, period)), d_idle_search(shape, period),
      d_history(channels), d_output(shape, period, d_layout.group_pulses, first_delay)
{
    set_center_freq(center_freq);
}

// A carrier as low as the sample rate is a stand-in, and says nothing of the clock.
void bistatic_front_end::set_center_freq(double center_freq)
{
    d_layout.samples_per_cycle = center_freq > 2 * d_samp_rate ? d_samp_rate / center_freq : 0;
}

void bistatic_front_end::push(const cfloat* const* channels, int count)
{
    d_history.append(channels, count);
}

void bistatic_front_end::mark_gap(int64_t index)
{
    d_gaps.push_back({d_history.end(), index - d_history.end()});
}

void bistatic_front_end::add_frame(known_frame frame)
{
    if (std::isfinite(frame.start + frame.carrier_offset + frame.clock_offset))
        d_frames.push_back(std::move(frame));
}

const bistatic_front_end::gap& bistatic_front_end::gap_before(double sample) const
{
    // A frame that begins with the stream may seem to start just before it.
    return *std::find_if(d_gaps.rbegin(), d_gaps.rend() - 1,
                         [&](const gap& one) { return one.sample <= sample + early_taps; });
}

int64_t bistatic_front_end::gap_after(double sample) const
{
    for (const gap& one : d_gaps)
        if (one.sample > sample + early_taps)
            return one.sample;
    return d_finished ? d_history.end() : INT64_MAX / 2;
}

listening_status bistatic_front_end::status() const
{
    listening_status status = d_status;
    status.locked = d_follower && !d_surveying;
    status.pulses = d_output.pulses();
    status.known_pulses = d_output.known_pulses();
    return status;
}

void bistatic_front_end::finish()
{
    d_finished = true;
    advance(INT64_MAX);
}

void bistatic_front_end::advance(int64_t settled)
{
    while ((d_follower || take_up_frame(settled) || take_up_idle_pulses(settled)) &&
           d_follower->reach() <= settled)
        follow_group();

    // A train that breaks is taken up again from where it last fitted.
    const int group_samples = d_layout.group_pulses * d_layout.period;
    double needed = std::min(settled, d_history.end());
    if (d_follower)
        needed = d_surveying ? d_train_start
                             : d_follower->position() - (most_misfits + 2.0) * group_samples;
    else
        needed =
            std::min<double>(needed, d_frames.empty() ? d_next_search : d_frames.front().start);
    while (!d_frames.empty() && d_frames.front().start < needed - d_wide_scene.taps())
        d_frames.pop_front();
    while (d_gaps.size() > 1 && d_gaps[1].sample < needed)
        d_gaps.pop_front();
    d_history.forget_before(int64_t(needed) - 4 * d_wide_scene.taps() - max_group_samples);
}

bool bistatic_front_end::take_up_frame(int64_t settled)
{
    while (!d_frames.empty() && d_frames.front().start < d_free_from)
        d_frames.pop_front();
    if (d_frames.empty())
        return false;
    known_frame& frame = d_frames.front();
    const int size = d_shape.bytes_per_symbol(), period = d_layout.period;
    if (frame.start + 2.0 * least_train_pulses * period > settled)
        return false;
    // The start of a very long frame is no longer held.
    const double stride = period / (1 + frame.clock_offset);
    if (const double gone = std::ceil((d_history.begin() - frame.start) / stride); gone > 1) {
        const size_t bytes = std::min<double>((gone + 8) * size, frame.symbols.size());
        frame.symbols.erase(frame.symbols.begin(), frame.symbols.begin() + bytes);
        frame.start += bytes / size * stride;
    }
    if (frame.symbols.empty())
        return d_frames.pop_front(), false;
    begin_survey(frame);
    return true;
}

// Only where no frame has come for a while, since a frame's pulses may show these to be a PSK step
// off, and so end the train.
bool bistatic_front_end::take_up_idle_pulses(int64_t settled)
{
    const int64_t spacing =
        std::max(std::min<int64_t>(pulses_between_searches * d_layout.period, 1 << 20),
                 d_idle_search.span());
    const int64_t end = std::min(settled, d_history.end());
    d_next_search = std::max({d_next_search, int64_t(d_free_from), d_history.begin()});
    for (; d_frames.empty() && d_next_search + spacing <= end; d_next_search += spacing)
        if (auto found = d_idle_search.find(d_history, d_next_search)) {
            found->clock_offset = found->carrier_offset * d_layout.samples_per_cycle;
            begin_survey(*found);
            d_next_search += spacing;
            return true;
        }
    return false;
}

void bistatic_front_end::begin_survey(const known_frame& frame)
{
    const int period = d_layout.period;
    const double group_samples = d_layout.group_pulses * period;
    const double of_one_crystal = frame.carrier_offset * d_layout.samples_per_cycle;
    const double clock = std::abs(frame.clock_offset - of_one_crystal) < clock_doubt
                             ? of_one_crystal
                             : frame.clock_offset;
    const double turn = frame.carrier_offset / (1 + clock) * group_samples;
    const double drift = (of_one_crystal - clock) / (1 + clock) * group_samples;
    far_clocks clocks;
    clocks.origin = std::floor(frame.start);
    clocks.cycles = {{turn / 2, turn}, 3, first_phase_memory};
    clocks.delay = {{frame.start - clocks.origin + drift / 2, drift}, 3, delay_memory};

    d_wide_scene.start();
    d_follower.emplace(d_shape, d_layout, d_reader, d_wide_scene, -d_wide_scene.taps() / 2, clocks,
                       true);
    d_follower->learn_from(d_history, frame.symbols);
    d_train_start = frame.start;
    d_free_from = frame.start + period;
    d_surveying = true;
    d_survey_cycles.clear();
    d_misfits = 0;
}

void bistatic_front_end::follow_group()
{
    const int64_t end =
        gap_after(d_surveying ? d_train_start : d_follower->position() - 2 * d_layout.period);
    pulse_group group = d_follower->next(d_history, d_frames, end);
    const bool cut = group.pulses < d_layout.group_pulses;
    if (group.pulses)
        d_misfits = group.fits ? 0 : d_misfits + 1;
    const bool lost = d_misfits == most_misfits || d_follower->broken();

    if (d_surveying) {
        if (group.pulses)
            d_survey_cycles.push_back(group.cycles);
        if (cut || lost || d_survey_cycles.size() == survey_groups)
            end_survey();
        return;
    }
    if (group.fits) {
        d_free_from = std::max(d_free_from, group.position - d_wide_scene.taps());
        d_status.carrier_offset = d_follower->carrier_offset();
        d_status.clock_offset = d_follower->clock_offset();
    }
    if (group.pulses)
        d_output.push(std::move(group));
    // The group before the first misfit may hold the break's beginning.
    if (cut || lost)
        end_train(d_misfits + (d_misfits > 1 || lost));
}

void bistatic_front_end::end_survey()
{
    const size_t groups = d_survey_cycles.size() - d_misfits;
    far_clocks clocks = d_follower->clocks();
    d_follower.reset();
    d_surveying = false;
    if (groups * d_layout.group_pulses < least_train_pulses)
        return;
    d_wide_scene.learn(1e9);
    const int taps = d_wide_scene.taps();
    const first_path first = find_first_path(d_wide_scene.response(), taps);
    const bool near = first.last_tap - first.tap + early_taps < d_near_scene.taps();
    scene_response& scene = near ? d_near_scene : d_wide_scene;
    scene.start(
        shifted_response(d_wide_scene.response(), taps, first.tap - early_taps, scene.taps()),
        groups * d_layout.group_pulses, d_wide_scene.noise());

    // The clocks go back to the train's start, and on to where range 0 is to be.
    const double group_samples = d_layout.group_pulses * d_layout.period;
    const double later = first.tap - taps / 2 - d_first_delay;
    const size_t span = std::min<size_t>(groups - 1, first_phase_memory);
    const double turn =
        span ? (d_survey_cycles[span] - d_survey_cycles[0]) / span : clocks.cycles.slope();
    const double turned = turn * later / group_samples;
    clocks.cycles = {{d_survey_cycles[0] + turned, turn}, first_phase_memory, first_phase_memory};
    clocks.delay = {
        {clocks.delay.at(0) + later + turned * d_layout.samples_per_cycle, clocks.delay.slope()},
        double(groups) + 3,
        delay_memory};
    d_follower.emplace(d_shape, d_layout, d_reader, scene, d_first_delay - early_taps, clocks,
                       false);
    d_output.begin(std::llround(d_follower->position()) + gap_before(d_train_start).lost);
    d_misfits = 0;
    ++d_status.trains;
    d_status.first_path_lead = first.lead;
}

void bistatic_front_end::end_train(size_t spoilt)
{
    d_output.end(spoilt);
    d_follower.reset();
}

} // namespace gr::radcom

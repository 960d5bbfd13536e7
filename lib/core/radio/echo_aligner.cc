#include "core/radio/echo_aligner.h"

#include <gnuradio/radcom/radar_settings.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace gr::radcom
{
namespace
{

// The radio reports a fault within this time; at very high rates, memory limits the wait.
constexpr double hold_seconds = 0.02, longest_hold = 4e6;
// gr-uhd's sink starts to pass on reports some tenths of a second after it starts. Until then a
// missing path may be a late start.
constexpr double deaf_seconds = 0.55;
// A path that goes missing is waited for; then the transmitter is restarted, once; then the last
// delay is kept, and the path is looked for now and then.
constexpr double restart_seconds = 0.05, retry_seconds = 0.25;
// Blocks are long enough to give the direct path this SNR, and no shorter than this.
constexpr double block_snr = 1000;
constexpr int shortest_block = 4096;
// Where the path is this far above all else, even a short dropout would leave more than the radar
// can cancel, so blocks are checked in pieces too.
constexpr double dominant_snr = 100;
constexpr int shortest_piece = 256;
// A path this many samples behind the calibrated delay is a reflection.
constexpr double reflection_lag = 2;
// In samples: two months at 20 MS/s, and less than a clock set to the epoch jumps.
constexpr double longest_stop = 1e14;

int64_t round_up(int64_t value, int64_t step) { return (value + step - 1) / step * step; }
int64_t whole_part(double value) { return int64_t(std::floor(value)); }

} // namespace

echo_aligner::echo_aligner(std::shared_ptr<transmit_log> log, const settings& setup,
                           const past& before, warning_handler warn)
    : d_log(std::move(log)), d_period(setup.period), d_timed(setup.timed),
      d_calibrated_delay(setup.calibrated_delay), d_warn(std::move(warn)),
      d_hold(d_timed ? int64_t(std::min(hold_seconds * setup.rate, longest_hold)) : 0),
      d_clock(setup.rate), d_received(setup.channels), d_meter(d_period),
      d_sent_scratch(d_meter.sent_length()), d_began(before.began),
      d_last_lock{0, 0, before.elapsed}, d_locks(before.locks), d_status(before.status)
{
    if (!d_timed)
        d_search.emplace(d_period);
    for (int channel = 0; setup.shared && channel < setup.channels; ++channel)
        d_fillers.emplace_back(d_period, channel);
}

echo_aligner::past echo_aligner::history() const
{
    return {d_status, d_locks, d_began, d_last_lock.elapsed + d_log->sent() - d_last_lock.sent};
}

void echo_aligner::stamp(time_stamp time, double rate)
{
    if (!d_timed)
        return;
    if (std::abs(rate / d_clock.rate() - 1) > 1e-9)
        d_warn("the radio runs at " + std::to_string(rate) +
               " samples per second: give every block that rate, or ranges will be wrong");
    const double gap = d_clock.stamp(d_pushed, time, rate);
    if (gap == 0)
        return;
    if (gap < 0)
        d_log->restart();
    unlock();
    d_received.forget_before(d_received.end());
}

void echo_aligner::push(const cfloat* const* channels, int count)
{
    if (d_timed && !d_clock.known())
        throw std::runtime_error("the received stream has no rx_time tag; for a radio without time "
                                 "stamps, align on the direct path (timed=False)");
    // A slip is undone in the middle of the other station's half. One that fell into an overflow
    // is undone at once.
    const double delay = d_status.delay_samples.value_or(d_calibrated_delay.value_or(0));
    const int64_t position = d_pushed + whole_part(d_clock.lost());
    const int64_t first_undoes = position - whole_part(delay) + d_period / 4 + half_guard;
    int done = 0;
    while (const std::optional<slip> next = d_log->take_slip(first_undoes + count)) {
        const int at = int(std::max<int64_t>(next->position - first_undoes, done));
        append(channels, std::exchange(done, at), at);
        if (next->samples < 0)
            d_received.append_zeros(-next->samples);
        else
            d_slip_left += next->samples;
    }
    append(channels, done, count);
    d_pushed += count;
    if (d_timed)
        d_log->advance(d_clock, position + count);
}

void echo_aligner::append(const cfloat* const* channels, int first, int end)
{
    const int left_out = int(std::min<int64_t>(d_slip_left, end - first));
    d_slip_left -= left_out;
    first += left_out;
    const cfloat* rest[radar_settings::max_channels];
    for (int channel = 0; channel < d_received.antennas(); ++channel)
        rest[channel] = channels[channel] + first;
    if (first < end)
        d_received.append(rest, end - first);
}

void echo_aligner::fill_other_half(block& whole_periods)
{
    const int own = d_period / 2 - half_guard;
    for (size_t channel = 0; channel < d_fillers.size(); ++channel) {
        std::vector<cfloat>& echo = whole_periods.echoes[channel];
        d_fillers[channel].learn(echo.data(), int(echo.size()));
        for (size_t start = 0; start + d_period <= echo.size(); start += d_period) {
            d_fillers[channel].fill(&echo[start + own], d_period - d_period / 2);
            // A silent follower has no half of its own: the leader's pulse may be anywhere.
            if (whole_periods.sent[start] == cfloat{}) {
                d_fillers[channel].fill(&echo[start], own);
                d_fillers[channel].fill(&echo[start + d_period - half_guard], half_guard);
            }
        }
    }
}

void echo_aligner::report_fault(std::optional<time_stamp> time, bool late)
{
    const double position = time ? d_clock.position(*time) : d_pushed + d_clock.lost();
    if (d_timed && !d_log->report_fault(position, late))
        return;
    ++(late ? d_status.late_starts : d_status.underflows);
}

echo_aligner::output echo_aligner::pull(cfloat* sent, cfloat* const* echoes, int room)
{
    while (d_pulled == d_ready.sent.size()) {
        if (!advance())
            return {};
    }
    const int count = int(std::min<size_t>(room, d_ready.sent.size() - d_pulled));
    std::copy_n(&d_ready.sent[d_pulled], count, sent);
    for (int channel = 0; channel < d_received.antennas(); ++channel)
        std::copy_n(&d_ready.echoes[channel][d_pulled], count, echoes[channel]);
    const output result{count, d_pulled == 0 ? d_ready.restart : std::nullopt};
    d_pulled += count;
    d_status.aligned_samples += count;
    return result;
}

// True if it got anywhere.
bool echo_aligner::advance()
{
    switch (d_state) {
    case state::searching:
    case state::recovering:
        return acquire();
    case state::on_path:
    case state::without_path:
        return next_block();
    case state::finished:
        break;
    }
    return false;
}

bool echo_aligner::guess_from_stamps()
{
    const int64_t sent = d_log->sent();
    const std::optional<burst> current = d_log->current_burst();
    if (!current) {
        d_log->keep_from(sent);
        d_received.forget_before(d_received.end());
        return false;
    }
    d_burst_start = current->nominal_start();
    d_burst_first = current->first;
    if (!d_first_start)
        place_first_burst();
    d_guess = double(d_burst_start - d_burst_first) - d_clock.lost();
    return true;
}

bool echo_aligner::guess_from_search()
{
    if (d_guess)
        return true;
    const int length = d_search->length();
    const int64_t newest = d_received.end() - length;
    if (!d_search->running() && d_received.holds(newest, length))
        d_search->start(d_received.at(d_path_channel, newest), newest, *d_log);
    if (!d_search->running())
        return false;
    d_received.forget_before(d_received.end());
    d_guess = d_search->resume(d_received.end(), *d_log);
    return d_guess.has_value();
}

int64_t echo_aligner::item_of_next() const
{
    return d_next + whole_part(*d_guess) - path_meter::margin;
}

bool echo_aligner::can_measure() const
{
    return item_of_next() + d_meter.received_length() + d_hold <= d_received.end();
}

// Between bursts. A measurement needs pulses from its very start.
bool echo_aligner::sent_is_silent()
{
    const cfloat* period = d_sent_scratch.data();
    return d_log->copy(d_next, d_period, d_sent_scratch.data()) &&
           inner_product(period, period, d_period) == cfloat{};
}

// The path from d_next on, in the first channel that has it.
std::optional<direct_path> echo_aligner::measure()
{
    if (!d_log->copy(d_next, d_meter.sent_length(), d_sent_scratch.data()) ||
        !d_received.holds(item_of_next(), d_meter.received_length()))
        return std::nullopt;
    for (int tried = 0; tried < d_received.antennas(); ++tried) {
        if (const auto path = measure_channel(d_path_channel))
            return path;
        d_path_channel = (d_path_channel + 1) % d_received.antennas();
    }
    return std::nullopt;
}

// Its lag is given as the delay after d_guess.
std::optional<direct_path> echo_aligner::measure_channel(int channel)
{
    auto path = d_meter.measure(d_sent_scratch.data(), d_received.at(channel, item_of_next()));
    if (!path)
        return path;
    path->lag -= *d_guess - std::floor(*d_guess);
    if (d_timed && d_calibrated_delay && path->lag > *d_calibrated_delay + reflection_lag) {
        if (!d_status.reflection_delay_samples)
            d_warn("the strongest path, at " + std::to_string(path->lag) +
                   " samples, is later than the calibrated delay and is taken for a reflection");
        d_status.reflection_delay_samples = path->lag;
        return std::nullopt;
    }
    return path;
}

bool echo_aligner::acquire()
{
    if (!(d_timed ? guess_from_stamps() : guess_from_search())) {
        if (d_log->closed() && !(d_search && d_search->running()))
            d_state = state::finished;
        return false;
    }
    const int64_t earliest = d_received.begin() + path_meter::margin - whole_part(*d_guess);
    d_next = round_up(std::max(earliest, d_burst_first), d_period);
    d_log->keep_from(d_next);
    d_received.forget_before(item_of_next());
    if (!can_measure())
        return false;

    if (sent_is_silent()) {
        d_missing_from.reset();
        d_received.forget_before(item_of_next() + d_period);
    } else if (const auto path = measure()) {
        // A dropout may have ended just inside the measurement.
        if (!d_timed || d_next != d_burst_first)
            d_next += d_meter.part_length();
        lock(path->lag, path);
    } else if (!d_timed) {
        d_guess.reset();
        if (d_log->closed())
            d_state = state::finished;
    } else {
        do_without_path();
    }
    return true;
}

// With time stamps the radar can run with no direct path, but a missing one may mean a fault.
void echo_aligner::do_without_path()
{
    const double rate = d_clock.rate();
    d_missing_from = std::max(d_missing_from.value_or(d_next), d_burst_first);
    const double missing_s = (d_next - *d_missing_from) / rate;
    const bool deaf = d_received.begin() + d_clock.lost() < deaf_seconds * rate;
    if (d_path_expected && missing_s >= restart_seconds) {
        // The transmitter may have stopped without a word.
        d_path_expected = false;
        d_log->restart();
    } else if ((deaf || (d_state == state::recovering && missing_s < retry_seconds)) &&
               !d_log->closed()) {
        d_received.forget_before(item_of_next() + d_meter.sent_length());
    } else {
        if (d_status.source == delay_source::none && d_calibrated_delay) {
            d_status.source = delay_source::calibration;
            d_status.delay_samples = d_calibrated_delay;
        } else if (d_locks == 0) {
            d_warn("no direct path found: ranges include the hardware's delay until there is one");
        }
        lock(d_status.delay_samples.value_or(0), std::nullopt);
    }
}

// After a stop of the flowgraph, the radio's clock tells how long it lasted, unless it was set
// anew.
void echo_aligner::place_first_burst()
{
    const double since = d_began ? d_burst_start - d_clock.position(*d_began) : -1;
    const bool plausible = since >= d_last_lock.elapsed && since < longest_stop;
    d_first_start = d_burst_start - (plausible ? std::llround(since) : d_last_lock.elapsed);
    d_began = d_clock.time(*d_first_start);
}

void echo_aligner::lock(double delay, std::optional<direct_path> path)
{
    d_state = path ? state::on_path : state::without_path;
    d_missing_from.reset();
    d_lag = *d_guess + delay;
    d_shifter = sample_shifter(d_lag - std::floor(d_lag));
    d_gain.reset();
    d_next_attempt = d_next + int64_t(retry_seconds * d_clock.rate());
    const int measured = d_meter.sent_length();
    const double needed = path ? measured * block_snr / path->snr : 0;
    d_path_dominates = path && path->dominance > dominant_snr;
    d_block_length =
        int(round_up(int64_t(std::clamp<double>(needed, shortest_block, measured)), d_period));

    if (path) {
        // Not a path so weak that noise could hide it next time.
        d_path_expected = path->snr > 4 * path_meter::least_snr;
        const double reported = d_timed ? delay : d_lag;
        d_status.source = delay_source::direct_path;
        d_status.delay_samples = reported;
        d_status.least_delay_samples =
            std::min(d_status.least_delay_samples.value_or(reported), reported);
        d_status.most_delay_samples =
            std::max(d_status.most_delay_samples.value_or(reported), reported);
        d_status.direct_path_snr_db = 10 * std::log10(path->snr / measured);
    }

    // Without stamps, an overflow hides time from one stream and an underflow from the other.
    const int64_t item = d_next + whole_part(d_lag);
    int64_t elapsed = d_last_lock.elapsed + d_next;
    if (d_timed)
        elapsed = d_burst_start - *d_first_start + d_next - d_burst_first;
    else if (d_lag_known)
        elapsed =
            d_last_lock.elapsed + std::max(d_next - d_last_lock.sent, item - d_last_lock.item);
    d_lag_known = true;
    d_last_lock = {d_next, item, elapsed};
    d_restart = elapsed ? std::optional(elapsed) : std::nullopt;
    d_status.realignments = d_locks++;
}

void echo_aligner::unlock()
{
    if (d_state == state::on_path)
        d_state = state::recovering;
    else if (d_state == state::without_path)
        d_state = state::searching;
    d_waiting.sent.clear();
}

bool echo_aligner::path_holds(const block& candidate)
{
    const auto near = [](cfloat a, cfloat b) { return std::abs(a - b) < 0.3f * std::abs(b); };
    const int count = int(candidate.sent.size());
    const int piece = d_path_dominates ? int(round_up(shortest_piece, d_period)) : count;
    cfloat match;
    float energy = 0;
    int lit = 0;
    for (int start = 0; start < count; start += piece) {
        const int length = std::min(piece, count - start);
        const cfloat* sent = &candidate.sent[start];
        const cfloat own_match =
            inner_product(&candidate.echoes[d_path_channel][start], sent, length);
        const float own_energy = inner_product(sent, sent, length).real();
        if (energy > 0 && own_energy > 0 && !near(own_match / own_energy, match / energy))
            return false;
        match += own_match;
        energy += own_energy;
        for (int pulse = 0; pulse < length; pulse += d_period)
            lit += sent[pulse] == cfloat{} ? 0 : d_period;
    }
    // A block that is mostly the silence between bursts shows the path too faintly to judge it.
    if (lit < count / 2)
        return true;
    const cfloat gain = match / energy;
    return near(gain, std::exchange(d_gain, gain).value_or(gain));
}

bool echo_aligner::next_block()
{
    if (d_timed) {
        const std::optional<burst> current = d_log->current_burst();
        if (!current || current->nominal_start() != d_burst_start) {
            unlock();
            return true;
        }
    }
    if (d_state == state::without_path && d_next >= d_next_attempt && !sent_is_silent()) {
        if (!can_measure())
            return false;
        d_next_attempt = d_next + int64_t(retry_seconds * d_clock.rate());
        if (measure()) {
            unlock();
            return true;
        }
    }

    const bool closed = d_log->closed();
    const int length =
        int(closed ? std::min<int64_t>(d_block_length, d_log->sent() - d_next) : d_block_length);
    d_candidate.sent.resize(std::max(length, 0));
    d_candidate.echoes.resize(d_received.antennas());
    if (length > 0) {
        const int64_t first = d_next + whole_part(d_lag) - sample_shifter::before;
        const int needed = length + sample_shifter::taps - 1;
        if (first + needed + d_hold > d_received.end())
            return false;
        const bool copied =
            d_log->copy(d_next, length, d_candidate.sent.data()) && d_received.holds(first, needed);
        for (int channel = 0; copied && channel < d_received.antennas(); ++channel) {
            d_candidate.echoes[channel].resize(length);
            d_shifter.apply(d_received.at(channel, first), length,
                            d_candidate.echoes[channel].data());
        }
        if (!copied ||
            (d_state == state::on_path && length == d_block_length && !path_holds(d_candidate))) {
            d_received.forget_before(first + needed);
            unlock();
            return true;
        }
        fill_other_half(d_candidate);
        d_next += length;
        d_log->keep_from(d_next);
        d_received.forget_before(item_of_next());
    }
    if (length <= 0)
        d_state = state::finished;
    d_candidate.restart = std::exchange(d_restart, std::nullopt);
    std::swap(d_ready, d_waiting);
    std::swap(d_waiting, d_candidate);
    d_pulled = 0;
    return true;
}

} // namespace gr::radcom

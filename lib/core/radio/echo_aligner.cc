#include "core/radio/echo_aligner.h"

#include <stdexcept>
#include <utility>

namespace gr::radcom
{
namespace
{

constexpr double hold_seconds = 0.02;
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

int64_t round_up(int64_t value, int64_t step) { return (value + step - 1) / step * step; }
int64_t whole_part(double value) { return int64_t(std::floor(value)); }

} // namespace

echo_aligner::echo_aligner(std::shared_ptr<transmit_log> log, int period, double rate, bool timed,
                           std::optional<double> calibrated_delay, warning_handler warn)
    : d_log(std::move(log)), d_period(period), d_timed(timed), d_calibrated_delay(calibrated_delay),
      d_warn(std::move(warn)), d_hold(timed ? int64_t(std::min(hold_seconds * rate, 4e6)) : 0),
      d_clock(rate), d_meter(period), d_sent_scratch(d_meter.sent_length()),
      d_received_scratch(d_meter.received_length())
{
    if (!timed)
        d_search.emplace(period);
}

void echo_aligner::stamp(time_stamp time, double rate)
{
    if (!d_timed)
        return;
    if (std::abs(rate / d_clock.rate() - 1) > 1e-9)
        d_warn("the radio runs at " + std::to_string(rate) +
               " samples per second: give every block that rate, or ranges will be wrong");
    const double gap = d_clock.stamp(d_received.end(), time, rate);
    if (gap == 0)
        return;
    if (gap < 0)
        d_log->restart();
    unlock();
    d_received.drop_before(d_received.end());
}

void echo_aligner::push(const cfloat* received, int count)
{
    if (d_timed && !d_clock.known())
        throw std::runtime_error("the received stream has no rx_time tag; for a radio without time "
                                 "stamps, align on the direct path (timed=False)");
    d_received.append(received, count);
    if (d_timed)
        d_log->advance(d_clock, d_received.end() + whole_part(d_clock.lost()));
}

void echo_aligner::report_fault(std::optional<time_stamp> time, bool late)
{
    const double position = time ? d_clock.position(*time) : d_received.end() + d_clock.lost();
    if (d_timed && !d_log->report_fault(position, late))
        return;
    ++(late ? d_status.late_starts : d_status.underflows);
}

echo_aligner::output echo_aligner::pull(cfloat* sent, cfloat* echo, int room)
{
    while (d_pulled == d_ready.sent.size()) {
        if (d_finished || !(d_locked ? next_block() : acquire()))
            return {};
    }
    const int count = int(std::min<size_t>(room, d_ready.sent.size() - d_pulled));
    std::copy_n(&d_ready.sent[d_pulled], count, sent);
    std::copy_n(&d_ready.echo[d_pulled], count, echo);
    const output result{count, d_pulled == 0 ? d_ready.restart : std::nullopt};
    d_pulled += count;
    d_status.aligned_samples += count;
    return result;
}

bool echo_aligner::guess_from_stamps()
{
    const int64_t sent = d_log->sent();
    const std::optional<burst> current = d_log->current_burst();
    if (!current) {
        d_log->keep_from(sent);
        d_received.drop_before(d_received.end());
        return false;
    }
    d_burst_start = current->start;
    d_burst_first = current->first;
    d_first_start = d_first_start.value_or(current->start);
    d_guess = double(current->start - current->first) - d_clock.lost();
    return true;
}

bool echo_aligner::guess_from_search()
{
    if (d_guess)
        return true;
    const int length = d_search->length();
    const int64_t newest = d_received.end() - length;
    if (!d_search->running() && d_received.copy(newest, length, d_received_scratch.data()))
        d_search->start(d_received_scratch.data(), newest, *d_log);
    if (!d_search->running())
        return false;
    d_received.drop_before(d_received.end());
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

// The path from d_next on. Its lag is given as the delay after d_guess.
std::optional<direct_path> echo_aligner::measure()
{
    if (!d_log->copy(d_next, d_meter.sent_length(), d_sent_scratch.data()) ||
        !d_received.copy(item_of_next(), d_meter.received_length(), d_received_scratch.data()))
        return std::nullopt;
    auto path = d_meter.measure(d_sent_scratch.data(), d_received_scratch.data());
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

// True if it got anywhere.
bool echo_aligner::acquire()
{
    if (!(d_timed ? guess_from_stamps() : guess_from_search())) {
        d_finished = d_log->closed() && !(d_search && d_search->running());
        return false;
    }
    const int64_t earliest = d_received.begin() + path_meter::margin - whole_part(*d_guess);
    d_next = round_up(std::max(earliest, d_burst_first), d_period);
    d_log->keep_from(d_next);
    d_received.drop_before(item_of_next());
    if (!can_measure())
        return false;

    if (const auto path = measure()) {
        // A dropout may have ended just inside the measurement.
        if (!d_timed || d_next != d_burst_first)
            d_next += d_meter.part_length();
        lock(path->lag, path);
    } else if (!d_timed) {
        d_guess.reset();
        d_finished = d_log->closed();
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
    } else if ((deaf || (d_on_path && missing_s < retry_seconds)) && !d_log->closed()) {
        d_received.drop_before(item_of_next() + d_meter.sent_length());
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

void echo_aligner::lock(double delay, std::optional<direct_path> path)
{
    d_locked = true;
    d_missing_from.reset();
    d_lag = *d_guess + delay;
    d_shifter = sample_shifter(d_lag - std::floor(d_lag));
    d_on_path = path.has_value();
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
    int64_t elapsed = d_next;
    if (d_timed)
        elapsed = d_burst_start - *d_first_start + d_next - d_burst_first;
    else if (d_locks > 0)
        elapsed =
            d_last_lock.elapsed + std::max(d_next - d_last_lock.sent, item - d_last_lock.item);
    d_last_lock = {d_next, item, elapsed};
    d_restart = elapsed ? std::optional(elapsed) : std::nullopt;
    d_status.realignments = d_locks++;
}

void echo_aligner::unlock()
{
    d_locked = false;
    d_waiting.sent.clear();
}

bool echo_aligner::path_holds(const block& candidate)
{
    const auto near = [](cfloat a, cfloat b) { return std::abs(a - b) < 0.3f * std::abs(b); };
    const int count = int(candidate.sent.size());
    const int piece = d_path_dominates ? int(round_up(shortest_piece, d_period)) : count;
    cfloat match;
    float energy = 0;
    for (int start = 0; start < count; start += piece) {
        const int length = std::min(piece, count - start);
        const cfloat* sent = &candidate.sent[start];
        const cfloat own_match = inner_product(&candidate.echo[start], sent, length);
        const float own_energy = inner_product(sent, sent, length).real();
        if (start > 0 && !near(own_match / own_energy, match / energy))
            return false;
        match += own_match;
        energy += own_energy;
    }
    const cfloat gain = match / energy;
    return near(gain, std::exchange(d_gain, gain).value_or(gain));
}

// True if it got anywhere.
bool echo_aligner::next_block()
{
    if (d_timed) {
        const std::optional<burst> current = d_log->current_burst();
        if (!current || current->start != d_burst_start) {
            unlock();
            return true;
        }
    }
    if (!d_on_path && d_next >= d_next_attempt) {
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
    d_candidate.echo.resize(d_candidate.sent.size());
    if (length > 0) {
        const int64_t first = d_next + whole_part(d_lag) - sample_shifter::before;
        const int needed = length + sample_shifter::taps - 1;
        if (first + needed + d_hold > d_received.end())
            return false;
        const bool copied = d_log->copy(d_next, length, d_candidate.sent.data()) &&
                            d_received.copy(first, needed, d_received_scratch.data());
        if (copied)
            d_shifter.apply(d_received_scratch.data(), length, d_candidate.echo.data());
        if (!copied || (d_on_path && length == d_block_length && !path_holds(d_candidate))) {
            d_received.drop_before(first + needed);
            unlock();
            return true;
        }
        d_next += length;
        d_log->keep_from(d_next);
        d_received.drop_before(item_of_next());
    }
    d_finished = length <= 0;
    d_candidate.restart = std::exchange(d_restart, std::nullopt);
    std::swap(d_ready, d_waiting);
    std::swap(d_waiting, d_candidate);
    d_pulled = 0;
    return true;
}

} // namespace gr::radcom

#include "core/radio/transmit_log.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

// Reports about older bursts than these can no longer be on their way.
constexpr size_t remembered_bursts = 8;
// Between bursts, for the radio's filters to empty.
constexpr int64_t burst_gap = 4096;
// Short, so that a waiting transmitter soon notices that its flowgraph has stopped.
constexpr std::chrono::milliseconds longest_wait(20);

} // namespace

transmit_log::transmit_log(int period, int64_t lead, bool timed)
    : d_period(period), d_base_lead(lead), d_timed(timed), d_lead(lead)
{
}

int64_t transmit_log::next_position() const
{
    return d_bursts.back().nominal_start() + d_slipped + d_history.end() - d_bursts.back().first;
}

int64_t transmit_log::room() const
{
    if (!d_clock)
        return 0;
    if (d_open && d_bursts.back().abandoned)
        return d_period - d_history.end() % d_period;
    return d_open ? d_now + 2 * d_lead - next_position() : d_lead;
}

void transmit_log::begin_burst()
{
    int64_t start = d_now + d_lead;
    if (!d_bursts.empty()) {
        // What is queued of the last burst may yet be sent, and late. The pulses keep their grid.
        start = std::max(start, next_position() + std::max(burst_gap, d_lead / 4));
        start += (d_period - (start - next_position()) % d_period) % d_period;
    } else if (d_busy_until) {
        // No burst runs further ahead than this, so a later time is from a clock since set anew.
        const double busy = d_clock->position(*d_busy_until);
        if (busy > d_now && busy < d_now + 3 * d_lead)
            start = std::max(start, int64_t(busy) + burst_gap);
    }
    if (d_bursts.size() == remembered_bursts)
        d_bursts.pop_front();
    d_bursts.push_back({d_history.end(), start, d_slipped});
    d_open = true;
}

transmit_log::step transmit_log::send(const cfloat* samples, int count)
{
    return take(samples, count, false);
}

transmit_log::step transmit_log::send_period(const cfloat* samples)
{
    return take(samples, d_period, true);
}

bool transmit_log::has_room() const
{
    std::scoped_lock lock(d_mutex);
    return room() > 0;
}

void transmit_log::lengthen(int samples)
{
    std::scoped_lock lock(d_mutex);
    d_slips.push_back({next_position(), samples});
    d_slipped += samples;
}

std::optional<slip> transmit_log::take_slip(int64_t position)
{
    std::scoped_lock lock(d_mutex);
    if (d_slips.empty() || d_slips.front().position >= position)
        return std::nullopt;
    const slip oldest = d_slips.front();
    d_slips.pop_front();
    return oldest;
}

transmit_log::step transmit_log::take(const cfloat* samples, int count, bool whole)
{
    std::unique_lock lock(d_mutex);
    step taken{count, std::nullopt, false};
    if (d_timed) {
        const auto may_send = [&] { return room() > 0 || d_closed; };
        if (!d_changed.wait_for(lock, longest_wait, may_send) || d_closed)
            return {};
        const int64_t allowed = whole ? count : room();
        taken.count = int(std::min<int64_t>(count, allowed));
        if (!d_open) {
            begin_burst();
            taken.starts_burst = d_clock->time(d_bursts.back().start);
        } else if (d_bursts.back().abandoned && taken.count == allowed) {
            taken.ends_burst = true;
            d_open = false;
        }
        taken.position = next_position();
    }
    d_history.append(&samples, taken.count);
    const int64_t end = d_history.end();
    d_history.forget_before(d_timed ? d_keep_from
                                    : std::clamp(d_keep_from, end - 2 * depth(), end - depth()));
    return taken;
}

bool transmit_log::runs_short()
{
    std::unique_lock lock(d_mutex);
    const auto due = [&] { return !d_timed || (d_open && next_position() < d_now + d_lead); };
    return d_changed.wait_for(lock, longest_wait, due);
}

void transmit_log::advance(const sample_clock& clock, int64_t position)
{
    {
        std::scoped_lock lock(d_mutex);
        d_clock = clock;
        d_now = position;
        // The time for the next sample has passed, whether or not the radio says so.
        if (d_open && !d_closed && d_now > next_position())
            d_bursts.back().abandoned = true;
    }
    d_changed.notify_one();
}

bool transmit_log::report_fault(double position, bool late)
{
    std::scoped_lock lock(d_mutex);
    if (d_bursts.empty())
        return false;
    // After one fault every queued packet is reported late, some once the next burst is planned.
    auto hit = d_bursts.end() - 1;
    while (hit != d_bursts.begin() && hit->start > position + 1)
        --hit;
    if (hit->counted)
        return false;
    hit->abandoned = hit->counted = true;
    const bool last_was_late = hit != d_bursts.begin() && d_last_late == (hit - 1)->start;
    if (late && last_was_late)
        d_lead = std::min({2 * d_lead, std::max(8 * d_base_lead, burst_gap * 64), max_lead});
    if (late)
        d_last_late = hit->start;
    return true;
}

void transmit_log::restart()
{
    std::scoped_lock lock(d_mutex);
    if (!d_bursts.empty())
        d_bursts.back().abandoned = true;
}

std::optional<burst> transmit_log::current_burst() const
{
    std::scoped_lock lock(d_mutex);
    if (d_bursts.empty() || d_bursts.back().abandoned)
        return std::nullopt;
    return d_bursts.back();
}

int64_t transmit_log::sent() const
{
    std::scoped_lock lock(d_mutex);
    return d_history.end();
}

bool transmit_log::copy(int64_t first, int64_t count, cfloat* out) const
{
    std::scoped_lock lock(d_mutex);
    if (!d_history.holds(first, count))
        return false;
    std::copy_n(d_history.at(0, first), count, out);
    return true;
}

void transmit_log::keep_from(int64_t index)
{
    std::scoped_lock lock(d_mutex);
    d_keep_from = index;
}

void transmit_log::reopen()
{
    std::scoped_lock lock(d_mutex);
    if (d_clock && !d_bursts.empty())
        d_busy_until = d_clock->time(next_position());
    d_history = sample_history();
    d_bursts.clear();
    d_clock.reset();
    d_slips.clear();
    d_keep_from = d_now = d_slipped = 0;
    d_last_late = -1;
    d_open = d_closed = false;
}

void transmit_log::close()
{
    std::scoped_lock lock(d_mutex);
    d_closed = true;
}

bool transmit_log::closed() const
{
    std::scoped_lock lock(d_mutex);
    return d_closed;
}

} // namespace gr::radcom

#include "machine.h"

#include <algorithm>
#include <cmath>
#include <thread>
#include <utility>

namespace virtual_usrp
{
namespace
{

using seconds = std::chrono::duration<double>;

// How long the clock waits for a host that leaves a burst open and sends nothing.
constexpr seconds patience{3};
// How much of a wait the clock makes up for afterwards.
constexpr double catch_up_seconds = 0.02;
// In real time too, or a computer too slow for the device itself would never come back from it.
constexpr double realtime_catch_up_seconds = 0.5;
constexpr double planning_seconds = 0.03;
// A B210 calibrates two transmit ports, and UHD looks in on each after 10 ms.
constexpr seconds calibration_time{0.02};
constexpr size_t max_events = 1000;
// A B210's USB frame of 8,176 bytes holds a header and these.
constexpr double samples_per_frame = 2040;
// Above max_rate, the receiver overflows this often.
constexpr double overload_seconds = 0.1;

} // namespace

machine::machine(const settings& arguments)
    : d_settings(arguments), d_air(arguments), d_next_pps(samples_in(1))
{
    d_front.clock = arguments.master_clock_rate;
}

int64_t machine::samples_in(double time) const { return std::llround(time * d_front.rate); }

size_t machine::queue_capacity(double frames, size_t channels) const
{
    const double shared = frames * samples_per_frame / static_cast<double>(channels);
    return std::max(
        static_cast<size_t>(d_settings.b210 ? shared : d_settings.buffer * d_front.rate),
        4 * max_step);
}

size_t machine::rx_capacity() const
{
    return queue_capacity(d_settings.recv_frames, std::max<size_t>(d_channels.size(), 1));
}

device_time machine::time_of(int64_t index) const
{
    return d_zero + static_cast<device_time>(index) / d_front.rate;
}

double machine::streaming_seconds() const
{
    return static_cast<double>(d_now - d_streaming_since.value_or(d_now)) / d_front.rate;
}

bool machine::due(std::deque<double>& times)
{
    if (!d_streaming_since || times.empty() || streaming_seconds() < times.front())
        return false;
    times.pop_front();
    return true;
}

void machine::report(decltype(tx_event::kind) kind)
{
    d_broken = d_broken || kind != tx_event::burst_ack;
    if (d_events.size() < max_events)
        d_events.push_back({kind, time_of(d_now)});
}

machine::lock machine::enter()
{
    lock held(d_mutex);
    advance();
    return held;
}

bool machine::wait(lock& held, double timeout, const std::function<bool()>& ready)
{
    const auto deadline = wall_clock::now() + seconds(timeout);
    const double packet_time = max_step / d_front.rate / d_settings.speed;
    const seconds nap(std::clamp(packet_time, 1e-3, 1e-2));
    while (!ready()) {
        if (wall_clock::now() >= deadline)
            return false;
        held.unlock();
        std::this_thread::sleep_for(nap);
        held.lock();
        advance();
    }
    return true;
}

void machine::advance()
{
    const auto wall = wall_clock::now();
    const double pace = d_settings.speed * d_front.rate;
    d_owed += seconds(wall - d_wall).count() * pace;
    d_wall = wall;
    const double most_owed = d_settings.realtime ? realtime_catch_up_seconds : catch_up_seconds;
    if (streaming())
        d_owed = std::min(d_owed, most_owed * pace + max_step);

    // Whole packets only: each step has a fixed cost.
    while (keep_in_step() && d_owed >= max_step) {
        const int64_t count = step(std::min<int64_t>(max_step, d_next_pps - d_now));
        if (count == 0)
            break;
        d_owed -= static_cast<double>(count);
        pass(count);
    }
}

bool machine::streaming() const { return !d_channels.empty() || d_transmitting || !d_tx.empty(); }

// Takes in what has arrived. False if the clock must wait for another radio.
bool machine::keep_in_step()
{
    other_radios* const others = d_air.others();
    if (others && (d_silent || !streaming()))
        others->shared().leave();
    else if (others)
        miss(others->attend(d_now, d_tx_phase, d_front));
    deliver();
    if (!others || !others->shared().ahead())
        return true;
    d_last_send = d_wall; // this wait is not the host's fault
    return false;
}

// The other radios went on while the host stood still, as a real radio's clock would have.
void machine::miss(int64_t count)
{
    if (count == 0)
        return;
    if (d_transmitting)
        run_dry();
    if (!d_channels.empty())
        overflow(std::max(d_rx_from, d_now + count));
    pass(count);
}

void machine::pass(int64_t count)
{
    d_now += count;
    for (; d_next_pps <= d_now; d_next_pps += samples_in(1)) {
        if (d_time_at_pps)
            d_zero += *d_time_at_pps - time_of(d_next_pps);
        d_time_at_pps.reset();
        d_last_pps = time_of(d_next_pps);
    }
}

// The first burst, or the one that replaces a broken one, would be late if the clock ran on. The
// host needs a few received samples to plan it.
bool machine::awaits_burst() const
{
    return d_burst_expected && !d_channels.empty() &&
           d_now > d_rx_from + samples_in(planning_seconds) && d_wall - d_last_send < patience;
}

// Runs the converters for up to `limit` samples. None means that the host is awaited.
int64_t machine::step(int64_t limit)
{
    d_silent = d_silent || due(d_settings.silent_at);
    if (d_silent)
        return limit;
    if (!d_settings.realtime && (d_rx_queued >= rx_capacity() || awaits_burst()))
        return 0;
    if (!d_channels.empty() && d_rx_from > d_now)
        limit = std::min(limit, d_rx_from - d_now);

    if (d_transmitting) {
        const bool injected = due(d_settings.underflow_at);
        if (injected || d_tx.empty()) {
            if (!injected && !d_settings.realtime && d_wall - d_last_send < patience)
                return 0;
            if (injected)
                d_tx_stalled_until = d_now + samples_in(d_settings.fault_length);
            run_dry();
        }
    }
    if (!d_transmitting)
        limit = wait_for_burst(limit);

    if (d_transmitting) {
        tx_packet& packet = d_tx.front();
        limit = std::min<int64_t>(limit, packet.samples.size() - packet.used);
        d_air.transmit(&packet.samples[packet.used], limit, streaming_seconds(), d_front);
        packet.used += limit;
        if (packet.used == packet.samples.size())
            finish_packet();
    } else if (!d_channels.empty() || (d_air.others() && streaming())) {
        d_air.transmit(nullptr, limit, streaming_seconds(), d_front);
    }
    listen(limit);
    return limit;
}

void machine::run_dry()
{
    report(tx_event::underflow);
    d_transmitting = false;
    d_dropping = d_settings.after_fault == recovery::drop;
}

// Starts the transmitter if a packet is due, or else says how long it stays idle.
int64_t machine::wait_for_burst(int64_t limit)
{
    while (!d_tx.empty()) {
        if (d_now < d_tx_stalled_until)
            return std::min(limit, d_tx_stalled_until - d_now);
        const tx_packet& packet = d_tx.front();
        if (d_dropping) {
            finish_packet();
            continue;
        }
        if (packet.time && (packet.starts_burst || d_settings.after_fault != recovery::slip)) {
            const device_time position = (*packet.time - d_zero) * d_front.rate;
            const int64_t start = std::llround(position);
            if (start > d_now)
                return std::min(limit, start - d_now);
            if (start < d_now) {
                report(tx_event::late);
                d_dropping = d_settings.after_fault == recovery::drop;
                finish_packet();
                continue;
            }
            if (packet.starts_burst && due(d_settings.late_at)) {
                d_tx_stalled_until = d_now + samples_in(d_settings.fault_length);
                continue;
            }
            d_tx_phase = static_cast<double>(position - start);
        }
        // What is left of a packet cut by an underflow is lost, as in the FPGA.
        if (packet.used == 0) {
            d_transmitting = true;
            d_air.restart_transmitter();
            break;
        }
        finish_packet();
    }
    return limit;
}

void machine::finish_packet()
{
    if (d_tx.front().ends_burst) {
        if (d_transmitting)
            report(tx_event::burst_ack);
        d_transmitting = d_dropping = false;
        d_burst_expected = std::exchange(d_broken, false) && d_tx.size() == 1;
    }
    d_tx_queued -= d_tx.front().samples.size();
    d_tx.pop_front();
}

void machine::listen(int64_t count)
{
    if (d_channels.empty() || d_now < d_rx_from)
        return;
    const bool full = d_settings.realtime && d_rx_queued >= rx_capacity();
    const bool overloaded =
        d_front.rate * static_cast<double>(d_channels.size()) > d_settings.max_rate &&
        d_now - d_rx_from > samples_in(overload_seconds);
    if (full || overloaded || due(d_settings.overflow_at))
        return overflow(d_now + count + (full ? 0 : samples_in(d_settings.fault_length)));
    d_arriving.push_back(
        {{rx_result::data, static_cast<size_t>(count), time_of(d_now) + d_rx_phase / d_front.rate},
         d_air.listen(d_channels, static_cast<double>(d_now) + d_rx_phase, d_tx_phase - d_rx_phase,
                      d_front)});
    const bool halted = std::exchange(d_halted, false);
    d_arriving.back().heard.spike = halted || due(d_settings.spike_at);
    if (halted)
        overflow(d_now + count + samples_in(d_settings.fault_length));
}

void machine::overflow(int64_t resume_at)
{
    d_air.restart_receiver();
    const auto& queue = d_arriving.empty() ? d_rx : d_arriving;
    if (queue.empty() || queue.back().header.kind != rx_result::overflow)
        d_arriving.push_back({{rx_result::overflow}, {}});
    d_rx_from = resume_at;
    // Streaming restarts on some tick of the master clock, off the old sample grid.
    const double ticks = std::round(d_front.clock / d_front.rate);
    d_rx_phase = std::fmod(d_rx_phase + std::floor(0.4 * ticks) / ticks, 1.0);
}

void machine::deliver()
{
    for (; !d_arriving.empty(); d_arriving.pop_front()) {
        rx_packet& packet = d_arriving.front();
        if (packet.header.kind == rx_result::data && !d_air.receive(packet.heard, d_front))
            return;
        d_rx_queued += packet.header.count;
        d_rx.push_back(std::move(packet));
    }
}

tuning machine::front()
{
    const lock held(d_mutex);
    return d_front;
}

void machine::retune(const std::function<void(tuning&)>& change)
{
    const lock held = enter();
    const device_time now = time_of(d_now);
    const double old_rate = d_front.rate;
    change(d_front);
    if (d_front.rate != old_rate) {
        d_zero += now - time_of(d_now);
        const double to_pps = static_cast<double>(d_next_pps - d_now) / old_rate;
        d_next_pps = d_now + std::max<int64_t>(1, samples_in(to_pps));
        d_owed = 0;
    }
}

device_time machine::time()
{
    const lock held = enter();
    return time_of(d_now);
}

device_time machine::last_pps()
{
    const lock held = enter();
    return d_last_pps;
}

void machine::set_time(device_time time)
{
    const lock held = enter();
    d_zero += time - time_of(d_now);
}

void machine::set_time_at_next_pps(device_time time)
{
    const lock held = enter();
    d_time_at_pps = time;
}

void machine::expect_burst()
{
    const lock held = enter();
    d_burst_expected = true;
    d_last_send = wall_clock::now();
}

size_t machine::send(const sample* samples, size_t count, size_t channels,
                     std::optional<device_time> time, bool ends_burst, double timeout)
{
    lock held = enter();
    if (!d_streaming_since)
        d_streaming_since = d_now;
    size_t sent = 0;
    const auto has_room = [&] {
        const auto given = static_cast<size_t>(d_settings.send_queue);
        return !d_silent &&
               d_tx_queued < (given ? given : queue_capacity(d_settings.send_frames, channels));
    };
    while (sent < count && wait(held, timeout, has_room)) {
        const size_t size = std::min(count - sent, max_step);
        tx_packet packet{{samples + sent, samples + sent + size},
                         time,
                         !d_burst_open,
                         ends_burst && sent + size == count};
        if (time)
            *packet.time += static_cast<device_time>(sent) / d_front.rate;
        d_burst_expected = false;
        d_burst_open = !packet.ends_burst;
        d_tx.push_back(std::move(packet));
        d_tx_queued += size;
        d_last_send = wall_clock::now();
        sent += size;
    }
    // A real device goes on playing its queue after the host has left; this one cannot.
    if (ends_burst && d_channels.empty())
        wait(held, timeout, [&] { return d_tx.empty() || d_silent; });
    return sent;
}

std::optional<tx_event> machine::next_event(double timeout)
{
    lock held = enter();
    if (!wait(held, timeout, [&] { return !d_events.empty(); }))
        return std::nullopt;
    const tx_event event = d_events.front();
    d_events.pop_front();
    return event;
}

void machine::start_receiving(std::vector<size_t> channels, std::optional<device_time> time)
{
    const lock held = enter();
    const device_time position = time ? (*time - d_zero) * d_front.rate : d_now;
    const auto start = static_cast<int64_t>(std::floor(position + 1e-3L));
    const bool late = d_settings.realtime && start < d_now;
    if (time && (late || std::exchange(d_settings.late_receiver, false))) {
        d_rx.push_back({{rx_result::late_command}, {}});
        return;
    }
    d_channels = std::move(channels);
    d_rx_from = std::max(start, d_now);
    d_rx_phase = static_cast<double>(position - start);
    if (!d_streaming_since)
        d_streaming_since = d_rx_from;
}

void machine::stop_receiving()
{
    const lock held(d_mutex);
    d_channels.clear();
    d_arriving.clear();
    d_rx.clear();
    d_rx_queued = 0;
    keep_in_step();
}

void machine::halt_for_calibration()
{
    std::this_thread::sleep_for(calibration_time);
    const lock held = enter();
    d_halted = !d_channels.empty() && d_now >= d_rx_from;
}

rx_result machine::receive(const std::vector<sample*>& buffers, size_t count, double timeout,
                           bool one_packet)
{
    lock held = enter();
    const size_t enough = one_packet ? 1 : std::min(count, rx_capacity());
    wait(held, timeout, [&] {
        return d_rx_queued >= enough ||
               (!d_rx.empty() && d_rx.back().header.kind != rx_result::data);
    });
    if (d_rx.empty())
        return {rx_result::timeout};
    if (one_packet)
        count = std::min(count, max_step);
    rx_result result = d_rx.front().header;
    if (result.kind != rx_result::data) {
        d_rx.pop_front();
        return result;
    }
    result.time += static_cast<device_time>(d_rx.front().used) / d_front.rate;
    result.count = 0;
    while (result.count < count && !d_rx.empty() && d_rx.front().header.kind == rx_result::data) {
        rx_packet& packet = d_rx.front();
        const size_t size = std::min(count - result.count, packet.header.count - packet.used);
        for (size_t i = 0; i < std::min(buffers.size(), packet.heard.samples.size()); ++i)
            std::copy_n(&packet.heard.samples[i][packet.used], size, buffers[i] + result.count);
        result.count += size;
        packet.used += size;
        if (packet.used == packet.header.count)
            d_rx.pop_front();
    }
    d_rx_queued -= result.count;
    return result;
}

} // namespace virtual_usrp

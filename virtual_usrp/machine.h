#pragma once

#include "air.h"

#include <chrono>
#include <functional>
#include <mutex>
#include <optional>

namespace virtual_usrp
{

//! Times are seconds of device time. A long double holds a PC's epoch to a nanosecond.
using device_time = long double;

struct tx_event {
    enum { burst_ack, underflow, late } kind;
    device_time time;
};

struct rx_result {
    enum { data, timeout, overflow, late_command } kind;
    size_t count = 0;
    device_time time = 0;
};

/*!
 * The clock, the two sample queues and the transmit state machine, which follows the
 * FPGA's: a time stamp is looked at only when the transmitter is idle.
 *
 * There is no thread. Each call first brings the device up to the present. Unless
 * `realtime` is set, the clock waits for a host that falls behind, so that the only
 * faults are the injected ones however busy the computer is. On a shared air it also waits
 * for the other radios.
 */
class machine
{
public:
    explicit machine(const settings& arguments);

    tuning front();
    void retune(const std::function<void(tuning&)>& change);

    device_time time();
    device_time last_pps();
    void set_time(device_time time);
    void set_time_at_next_pps(device_time time);

    //! The host has announced a burst.
    void expect_burst();
    //! `channels` share the queue; only these samples reach the air.
    size_t send(const sample* samples, size_t count, size_t channels,
                std::optional<device_time> time, bool ends_burst, double timeout);
    std::optional<tx_event> next_event(double timeout);

    void start_receiving(std::vector<size_t> channels, std::optional<device_time> time);
    void stop_receiving();
    //! A receiver that streams meanwhile gets a spike, and then a gap.
    void halt_for_calibration();
    rx_result receive(const std::vector<sample*>& buffers, size_t count, double timeout,
                      bool one_packet);

private:
    using wall_clock = std::chrono::steady_clock;
    using lock = std::unique_lock<std::mutex>;

    struct tx_packet {
        std::vector<sample> samples;
        std::optional<device_time> time;
        bool starts_burst;
        bool ends_burst;
        size_t used = 0;
    };
    struct rx_packet {
        rx_result header;
        arrival heard;
        size_t used = 0;
    };

    lock enter();
    bool wait(lock& held, double timeout, const std::function<bool()>& ready);
    void advance();
    bool streaming() const;
    bool keep_in_step();
    void miss(int64_t count);
    void pass(int64_t count);
    bool awaits_burst() const;
    int64_t step(int64_t limit);
    int64_t wait_for_burst(int64_t limit);
    void finish_packet();
    void run_dry();
    void listen(int64_t count);
    void overflow(int64_t resume_at);
    void deliver();
    void report(decltype(tx_event::kind) kind);
    bool due(std::deque<double>& times);
    double streaming_seconds() const;
    int64_t samples_in(double seconds) const;
    size_t queue_capacity(double frames, size_t channels) const;
    size_t rx_capacity() const;
    device_time time_of(int64_t index) const;

    settings d_settings;
    tuning d_front;
    air d_air;
    std::mutex d_mutex;

    int64_t d_now = 0;      // the next sample to go through the converters
    device_time d_zero = 0; // the time of sample 0
    wall_clock::time_point d_wall = wall_clock::now();
    double d_owed = 0; // samples by which the wall clock is ahead
    std::optional<int64_t> d_streaming_since;
    std::optional<device_time> d_time_at_pps;
    device_time d_last_pps = 0;
    int64_t d_next_pps;
    bool d_silent = false;

    std::deque<tx_packet> d_tx;
    size_t d_tx_queued = 0;
    bool d_burst_open = false; // on the host's side of the queue
    bool d_transmitting = false;
    bool d_dropping = false;
    bool d_broken = false;
    bool d_burst_expected = false;
    int64_t d_tx_stalled_until = 0;
    wall_clock::time_point d_last_send;
    double d_tx_phase = 0;
    std::deque<tx_event> d_events;

    std::deque<rx_packet> d_arriving; // waiting for what other radios send meanwhile
    std::deque<rx_packet> d_rx;
    size_t d_rx_queued = 0;
    std::vector<size_t> d_channels; // empty while the receiver is off
    int64_t d_rx_from = 0;
    double d_rx_phase = 0;
    bool d_halted = false;
};

} // namespace virtual_usrp

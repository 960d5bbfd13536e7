// From good intervals to messages, for the blocks and for the calls on arrays.
#pragma once

#include "core/radar/input/interval_cutter.h"
#include "core/radar/ordered_pool.h"
#include "core/radar/detect/plain_mapper.h"
#include "core/radar/sensor.h"
#include "core/radar/signal_chain.h"

#include <pmt/pmt.h>

#include <atomic>

namespace gr::radcom
{

// Takes one interval's PDUs, in the order of the ports. The calls come in order, from any thread.
using delivery = std::function<void(std::vector<pmt::pmt_t>)>;

class map_pipeline
{
public:
    map_pipeline(const waveform& shape, const delay_doppler_settings& settings, delivery deliver);

    const geometry& layout() const { return d_mapper.layout(); }
    interval_cutter make_cutter() const { return {layout(), d_mapper.make_buffer(), false}; }
    bool has_threads() const { return false; }
    bool busy() const { return false; }
    // Takes the interval that the cutter has just passed, and moves it on.
    void submit(interval_cutter& cutter);
    void finish() {}

private:
    plain_mapper d_mapper;
    delivery d_deliver;
};

// Each thread has a signal chain of its own, and one sensor reads their results in order.
class radar_pipeline
{
public:
    radar_pipeline(const waveform& shape, const radar_settings& settings, delivery deliver);

    const geometry& layout() const { return d_layout; }
    interval_cutter make_cutter() const;
    bool has_threads() const { return d_pool.has_value(); }
    // Whether submit() would have to wait.
    bool busy() const { return d_pool && d_pool->pending() >= d_held.size(); }
    void submit(interval_cutter& cutter);
    // Waits until everything submitted has been delivered.
    void finish();

    // From any thread, for the intervals submitted after it. A change that is not valid throws.
    void change(const std::function<void(radar_settings&)>& edit);
    // They cost a copy of the interval, so they are made only if asked for.
    void want_spectrograms(bool wanted) { d_spectrograms = wanted; }
    uint64_t dropped_detections() const { return d_dropped; }

private:
    ordered_pool::second_half process(int worker, const interval_view& interval,
                                      const radar_settings& settings);

    const waveform d_shape;
    const radar_settings d_first_settings;
    const geometry d_layout;
    std::mutex d_settings_mutex;
    radar_settings d_settings;
    std::atomic<bool> d_spectrograms{false};
    std::atomic<uint64_t> d_dropped{0};
    delivery d_deliver;
    std::vector<std::unique_ptr<signal_chain>> d_chains;
    sensor d_sensor;
    // The samples of the intervals under way, used in turn.
    std::vector<interval_buffer::storage> d_held;
    uint64_t d_submitted = 0;
    // Last, so that its threads end before what they use.
    std::optional<ordered_pool> d_pool;
};

} // namespace gr::radcom

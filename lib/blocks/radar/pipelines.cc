#include "blocks/radar/pipelines.h"

#include "blocks/radar/messages.h"
#include "core/dsp/checks.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

int thread_count(const geometry& layout, const radar_settings& settings)
{
    if (in_range("threads", settings.threads, 0, radar_settings::max_threads))
        return settings.threads;
    // A thread needs some 60 bytes a sample and a cell; all together get under a gigabyte.
    const int64_t size = std::max(layout.interval_samples(), layout.rows * layout.delays);
    const int64_t affordable = (int64_t(10) << 20) / (size * settings.channels);
    // Handing a small interval to another thread takes as long as mapping it.
    const int64_t useful = size < (1 << 14) ? 1 : std::thread::hardware_concurrency();
    return std::clamp<int64_t>(std::min(affordable, useful), 1, 4);
}

radar_settings checked(const waveform& shape, const radar_settings& given)
{
    const radar_settings settings = following(shape, given);
    sensor::check(geometry(shape, settings), settings);
    return settings;
}

} // namespace

map_pipeline::map_pipeline(const waveform& shape, const delay_doppler_settings& settings,
                           delivery deliver)
    : d_mapper(shape, following(shape, settings)), d_deliver(std::move(deliver))
{
}

void map_pipeline::submit(interval_cutter& cutter)
{
    geometry tuned = layout();
    tuned.center_freq = cutter.center_freq();
    const interval_view interval = cutter.buffer().view();
    const auto [power, cells] = blank_map(tuned);
    d_mapper.map(interval, cells);
    cutter.buffer().advance();
    d_deliver({map_message(tuned, interval, power)});
}

radar_pipeline::radar_pipeline(const waveform& shape, const radar_settings& settings,
                               delivery deliver)
    : d_shape(shape), d_first_settings(checked(shape, settings)), d_layout(shape, d_first_settings),
      d_settings(d_first_settings), d_deliver(std::move(deliver)),
      d_chains(thread_count(d_layout, d_settings)), d_sensor(d_layout, d_settings),
      d_held(std::max<size_t>(d_chains.size(), 2))
{
    d_chains[0] = std::make_unique<signal_chain>(shape, d_settings, d_settings.channels);
    if (d_chains.size() > 1 || d_settings.live)
        d_pool.emplace(d_chains.size(), d_settings.live);
}

interval_cutter radar_pipeline::make_cutter() const
{
    const signal_chain& chain = *d_chains[0];
    const int channels = d_first_settings.channels;
    return {d_layout, {d_layout, chain.samples_before(), chain.samples_after(), channels}, true};
}

void radar_pipeline::change(const std::function<void(radar_settings&)>& edit)
{
    std::scoped_lock lock(d_settings_mutex);
    radar_settings changed = d_settings;
    edit(changed);
    signal_chain::check_pfa(changed.pfa);
    // A delay offset may move a range that is already in focus off the map; it then gets the edge.
    radar_settings tested = changed;
    if (tested.focus_range_m == d_settings.focus_range_m)
        tested.focus_range_m.reset();
    sensor::check(d_layout, tested);
    d_settings = changed;
}

void radar_pipeline::submit(interval_cutter& cutter)
{
    std::unique_lock lock(d_settings_mutex);
    radar_settings settings = d_settings;
    lock.unlock();
    settings.center_freq = cutter.center_freq();
    const interval_view interval = cutter.buffer().view();
    if (!d_pool) {
        process(0, interval, settings)();
        cutter.buffer().advance();
        return;
    }
    d_pool->wait(d_held.size() - 1);
    cutter.buffer().advance(&d_held[d_submitted++ % d_held.size()]);
    d_pool->submit([=](int worker) { return process(worker, interval, settings); });
}

void radar_pipeline::finish()
{
    if (d_pool)
        d_pool->wait(0);
}

ordered_pool::second_half radar_pipeline::process(int worker, const interval_view& interval,
                                                  const radar_settings& settings)
{
    auto& chain = d_chains[worker];
    if (!chain)
        chain = std::make_unique<signal_chain>(d_shape, d_first_settings, settings.channels);
    const auto [power, cells] = blank_map(d_layout);
    return [=, power = power,
            found = chain->process(interval, {settings.pfa, d_spectrograms}, cells)]() mutable {
        const radar_report report = d_sensor.interpret(found, interval.first_sample, settings);
        d_dropped += found.dropped;
        geometry tuned = d_layout;
        tuned.center_freq = settings.center_freq;
        d_deliver(radar_messages(tuned, interval, power, report, settings));
    };
}

} // namespace gr::radcom

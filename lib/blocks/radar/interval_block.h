// What delay_doppler and radar_processor share: streams in, intervals through a pipeline, PDUs out.
#pragma once

#include "blocks/held_input.h"
#include "blocks/keys.h"
#include "blocks/radar/pipelines.h"

#include <gnuradio/block_registry.h>

#include <atomic>
#include <mutex>
#include <optional>
#include <utility>

namespace gr::radcom
{

// A message block ends as soon as any one of its sources does, and then takes no more.
// Returns whether there is such a subscriber.
inline bool empty_ended_subscribers(gr::block& block, const pmt::pmt_t& port)
{
    bool found = false;
    for (auto list = block.message_subscribers(port); pmt::is_pair(list); list = pmt::cdr(list)) {
        const auto subscriber =
            cast_to_block_sptr(global_block_registry.block_lookup(pmt::caar(list)));
        if (subscriber && subscriber->detail() &&
            (subscriber->finished() || subscriber->detail()->done())) {
            found = true;
            while (subscriber->delete_head_nowait(pmt::cdar(list))) {
            }
        }
    }
    return found;
}

template <class Interface, class Pipeline>
class interval_block : public Interface
{
public:
    template <class Settings>
    interval_block(const waveform& shape, const Settings& settings, std::vector<const char*> ports,
                   bool live)
        : d_pipeline(shape, settings, [this](std::vector<pmt::pmt_t> all) { publish(all); }),
          d_cutter(d_pipeline.make_cutter()), d_live(live),
          d_center_freq(d_pipeline.layout().center_freq),
          d_carrier_stated(shape.center_freq() || d_center_freq != waveform::default_center_freq)
    {
        for (const char* name : ports) {
            d_ports.push_back(pmt::intern(name));
            this->message_port_register_out(d_ports.back());
        }
        for (int stream = 0; stream < buffer().streams(); stream++)
            d_inputs.emplace_back(stream);
        // Small maps come thousands of times a second, and need a deeper queue to keep flowing.
        const geometry& layout = d_pipeline.layout();
        d_queue_limit = std::clamp((1 << 20) / (layout.rows * layout.delays), 2, 256);
        // A live subscriber gets time to catch up before intervals are lost for its sake.
        d_queue_limit += live ? 32 : 0;
        ask_for_deep_buffers();
        count();
    }

    void set_center_freq(double center_freq) override
    {
        check_rates(d_pipeline.layout().samp_rate, center_freq);
        d_center_freq = center_freq;
        d_carrier_stated = true;
    }

    double center_freq() const override { return d_center_freq; }
    uint64_t intervals() const override { return d_intervals; }
    uint64_t discarded_intervals() const override { return d_discarded; }
    uint64_t bad_samples() const override { return d_bad_samples; }

    std::string why_no_interval() const override
    {
        std::scoped_lock lock(d_cause_mutex);
        return d_why_no_interval;
    }

    bool start() override
    {
        this->set_relative_rate(1, 1);
        for (held_input& input : d_inputs)
            input.reset();
        d_wanted.assign(d_inputs.size(), false);
        d_wanted[sent] = true;
        d_next_tags.assign(d_inputs.size(), 0);
        d_gaps.assign(d_inputs.size(), {});
        if (std::exchange(d_ended, false))
            d_cutter.start_over();
        else
            d_cutter.resume();
        count();
        return true;
    }

    bool stop() override
    {
        ask_for_deep_buffers();
        guarded(*this, [&] { return d_pipeline.finish(), 0; });
        return true;
    }

    // Any input may run ahead of the others, so work() is due when any has something we want.
    void forecast(int, gr_vector_int& required) override
    {
        bool busy = false;
        for (size_t stream = 0; stream < d_inputs.size(); stream++)
            busy = busy || (d_wanted[stream] && d_inputs[stream].has_news(*this));
        for (size_t stream = 0; stream < d_inputs.size(); stream++)
            required[stream] = d_inputs[stream].held() + (d_wanted[stream] && !busy);
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        return guarded(*this, [&]() -> int {
            for (held_input& input : d_inputs)
                input.open(*this, available, inputs);
            d_cutter.retune(d_center_freq);
            d_ended = !run();
            count();
            for (held_input& input : d_inputs)
                input.close(*this);
            if (!d_ended)
                return 0;
            if (const std::string cause = why_no_interval(); !cause.empty())
                this->d_logger->warn("no interval was mapped: {}", cause);
            // Or the news of our end could overtake the last messages.
            d_pipeline.finish();
            wait_for_room(1);
            return gr::block::WORK_DONE;
        });
    }

protected:
    Pipeline d_pipeline;
    std::vector<pmt::pmt_t> d_ports;
    std::atomic<uint64_t> d_skipped{0};

private:
    static constexpr int sent = interval_buffer::sent, echo = interval_buffer::echo;

    // On a stream that marks all its own gaps. The value is "exact" or "estimated".
    static inline const pmt::pmt_t gap_marks_key = pmt::mp("radcom_gap_marks");

    interval_buffer& buffer() { return d_cutter.buffer(); }

    // An interval is processed in one go. Unless other threads do that, the blocks upstream (a
    // radio among them) need room for the next one in their buffers. The scheduler sizes those
    // buffers at twice our decimation, so we claim one until start().
    void ask_for_deep_buffers()
    {
        const int most = d_pipeline.has_threads() ? 1 << 17 : 1 << 20;
        this->set_relative_rate(
            1, std::clamp(d_pipeline.layout().interval_samples() / 2, 1 << 15, most));
    }

    // Returns false at the end of the stream.
    bool run()
    {
        for (;;) {
            for (int stream = 0; stream < buffer().streams(); stream++)
                fill(stream);
            if (!buffer().complete() && cross_gap())
                continue;
            if (std::count(d_wanted.begin(), d_wanted.end(), true))
                return true;
            if (!buffer().complete())
                return false;
            if (d_cutter.check())
                take_interval();
        }
    }

    // This must not wait for the other streams to fill: one block may write them all, and it stalls
    // while any is left unread. It waits only for a stream that may yet have a gap at the same
    // place.
    bool cross_gap()
    {
        for (int stream = 0; stream < buffer().streams(); stream++)
            if (d_wanted[stream] && d_cutter.gap_is_due(stream))
                return false;
        for (int stream = 0; stream < buffer().streams(); stream++)
            if (d_gaps[stream] && d_cutter.gap_is_due(stream)) {
                d_cutter.gap(stream, *d_gaps[stream]);
                d_next_tags[stream] = d_inputs[stream].position() + 1;
                return true;
            }
        return false;
    }

    // Those among a stream's next `count` items, from item `first` on, in order.
    std::vector<gr::tag_t> tags(int stream, const pmt::pmt_t& key, uint64_t first, size_t count)
    {
        const uint64_t position = d_inputs[stream].position();
        std::vector<gr::tag_t> found;
        this->get_tags_in_range(found, stream, std::max(position, first), position + count, key);
        std::stable_sort(found.begin(), found.end(), gr::tag_t::offset_compare);
        return found;
    }

    static uint64_t index_of(const gr::tag_t& restart)
    {
        const bool indexed = pmt::is_uint64(restart.value) ||
                             (pmt::is_integer(restart.value) && pmt::to_long(restart.value) >= 0);
        return indexed ? pmt::to_uint64(restart.value) : restart.offset;
    }

    // Up to the stream's next gap. No echo passes the sent stream, whose gaps it may share.
    void fill(int stream)
    {
        held_input& input = d_inputs[stream];
        const bool leads = stream == sent || d_inputs[sent].ended();
        uint64_t room = std::min(buffer().room(stream), leads ? SIZE_MAX : buffer().behind(stream));
        const auto restarts = tags(stream, keys::restart, d_next_tags[stream], input.left());
        if (!restarts.empty())
            room = std::min(room, restarts[0].offset - input.position());
        const size_t count = std::min<uint64_t>(input.left(), room);
        for (const gr::tag_t& tag : tags(stream, gap_marks_key, 0, count))
            d_cutter.set_marks(stream, pmt::eq(tag.value, pmt::mp("estimated"))
                                           ? gap_marks::estimated
                                           : gap_marks::exact);
        if (stream == echo)
            read_retunes(count);
        buffer().push(stream, input.take(count), count);
        d_wanted[stream] = count < room && !input.ended();
        const bool at_gap = !restarts.empty() && restarts[0].offset == input.position();
        d_gaps[stream] = at_gap ? std::optional(index_of(restarts[0])) : std::nullopt;
    }

    void read_retunes(size_t count)
    {
        const uint64_t position = d_inputs[echo].position();
        for (const gr::tag_t& tag : tags(echo, keys::rx_freq, 0, count)) {
            const double hz = pmt::is_real(tag.value) ? pmt::to_double(tag.value) : 0;
            if (!(hz >= waveform::min_center_freq && hz <= waveform::max_center_freq))
                continue;
            // A radio's first word does not overrule the user's: a converter may lie between.
            const double before = std::exchange(d_tagged_freq, hz);
            if (before == 0 ? !d_carrier_stated : hz != before) {
                d_center_freq = hz;
                d_cutter.retune(hz, tag.offset - position);
            }
        }
    }

    void take_interval()
    {
        if (!d_live) {
            wait_for_room(d_queue_limit);
        } else if (d_pipeline.busy() || !have_room(d_queue_limit, 0)) {
            buffer().pass_over();
            d_skipped++;
            return;
        }
        d_pipeline.submit(d_cutter);
    }

    void publish(const std::vector<pmt::pmt_t>& messages)
    {
        for (size_t i = 0; i < messages.size(); i++)
            this->message_port_pub(d_ports[i], messages[i]);
        d_intervals++;
    }

    bool have_room(size_t limit, double patience_s)
    {
        for (const pmt::pmt_t& port : d_ports)
            if (!wait_for_subscribers(*this, port, limit, patience_s)) {
                if (empty_ended_subscribers(*this, port) &&
                    !std::exchange(d_subscriber_ended, true))
                    this->d_logger->warn("a subscriber of '{}' has ended and misses the rest",
                                         pmt::symbol_to_string(port));
                return false;
            }
        return true;
    }

    void wait_for_room(size_t limit)
    {
        while (!have_room(limit, d_subscriber_ended ? 1e-3 : 1)) {
        }
    }

    void count()
    {
        d_discarded = d_cutter.discarded();
        d_bad_samples = buffer().bad_samples();
        if (std::exchange(d_lost_echoes, d_cutter.lost_echoes()) < d_cutter.lost_echoes())
            this->d_logger->warn("after a break, the echo's strongest path was not found again; "
                                 "unless the scene has changed, the inputs are out of step");
        std::scoped_lock lock(d_cause_mutex);
        d_why_no_interval = d_cutter.why_no_interval();
    }

    interval_cutter d_cutter;
    const bool d_live;
    std::atomic<double> d_center_freq;
    std::atomic<bool> d_carrier_stated;
    double d_tagged_freq = 0;
    size_t d_queue_limit;
    bool d_subscriber_ended = false;
    // The last stream ran to its end, so the next is a new one.
    bool d_ended = true;
    std::vector<held_input> d_inputs;
    std::vector<bool> d_wanted;
    // For each stream: the item from which restart tags are still to be heeded, and the index
    // that the tag on its next item gives.
    std::vector<uint64_t> d_next_tags;
    std::vector<std::optional<uint64_t>> d_gaps;
    uint64_t d_lost_echoes = 0;
    mutable std::mutex d_cause_mutex;
    std::string d_why_no_interval;
    std::atomic<uint64_t> d_intervals{0}, d_discarded{0}, d_bad_samples{0};
};

} // namespace gr::radcom

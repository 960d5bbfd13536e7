// delay_doppler and radar_processor, which differ only in what they do with an interval.
#include <gnuradio/radcom/radar_processor.h>

#include "blocks/held_input.h"
#include "blocks/radar/messages.h"

#include <gnuradio/block_registry.h>

#include <atomic>
#include <optional>
#include <utility>

namespace gr::radcom
{
namespace
{

constexpr int sent = interval_buffer::sent, echo = interval_buffer::echo;
constexpr double patience_s = 1;

// A message block ends as soon as any one of its sources does, and then takes no more.
// Returns whether there is such a subscriber.
bool empty_ended_subscribers(gr::block& block, const pmt::pmt_t& port)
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

template <class Interface, class Mapper>
class interval_block : public Interface
{
public:
    template <class Settings>
    interval_block(const waveform& shape, const Settings& settings, std::vector<const char*> ports)
        : d_mapper(shape, settings), d_buffer(d_mapper.make_buffer())
    {
        for (const char* name : ports) {
            d_ports.push_back(pmt::intern(name));
            this->message_port_register_out(d_ports.back());
        }
        // Small maps come thousands of times a second, and need a deeper queue to keep flowing.
        const geometry& layout = d_mapper.layout();
        d_queue_limit = std::clamp((1 << 20) / (layout.rows * layout.delays), 2, 256);
        ask_for_deep_buffers();
    }

    uint64_t intervals() const override { return d_intervals; }
    uint64_t discarded_intervals() const override { return d_discarded; }
    uint64_t bad_samples() const override { return d_bad_samples; }

    bool stop() override
    {
        ask_for_deep_buffers();
        return true;
    }

    bool start() override
    {
        this->set_relative_rate(1, 1);
        if (d_inputs[sent].resume(*this) + d_inputs[echo].resume(*this) == 2)
            d_buffer.restart(0), d_next_tag = 0;
        return true;
    }

    // Either input may run ahead of the other, so work() is due when either has something we want.
    void forecast(int, gr_vector_int& required) override
    {
        const bool busy = (d_wanted[sent] && d_inputs[sent].has_news(*this)) ||
                          (d_wanted[echo] && d_inputs[echo].has_news(*this));
        for (const int stream : {sent, echo})
            required[stream] = d_inputs[stream].held() + (d_wanted[stream] && !busy);
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        return guarded(*this, [&]() -> int {
            for (held_input& input : d_inputs)
                input.open(*this, available, inputs);
            const bool more = run();
            for (held_input& input : d_inputs)
                input.close(*this);
            if (more)
                return 0;
            // Or the news of our end could overtake the last messages.
            wait_for_room(1);
            return gr::block::WORK_DONE;
        });
    }

protected:
    virtual void before_interval() {}
    virtual void after_interval() {}

    Mapper d_mapper;

private:
    // An interval is processed in one go. With room for the next one in their buffers, the blocks
    // upstream (a radio among them) run on meanwhile. The scheduler sizes those buffers at twice
    // our decimation, so we claim one until start().
    void ask_for_deep_buffers()
    {
        this->set_relative_rate(
            1, std::clamp(d_mapper.layout().interval_samples() / 2, 1 << 15, 1 << 20));
    }

    // Returns false at the end of the stream.
    bool run()
    {
        for (;;) {
            const std::optional<gr::tag_t> restart = next_restart();
            fill(restart);
            if (d_wanted[sent] || d_wanted[echo]) {
                count();
                return true;
            }
            if (d_buffer.complete()) {
                publish();
            } else if (restart && d_inputs[echo].position() == restart->offset) {
                const bool indexed =
                    pmt::is_uint64(restart->value) ||
                    (pmt::is_integer(restart->value) && pmt::to_long(restart->value) >= 0);
                d_buffer.restart(indexed ? pmt::to_uint64(restart->value) : restart->offset);
                d_next_tag = restart->offset + 1;
            } else {
                count();
                return false;
            }
        }
    }

    std::optional<gr::tag_t> next_restart()
    {
        const held_input& input = d_inputs[sent];
        std::vector<gr::tag_t> tags;
        this->get_tags_in_range(tags, sent, std::max(input.position(), d_next_tag),
                                input.position() + input.left(), d_restart_key);
        if (tags.empty())
            return {};
        return *std::min_element(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    }

    // The echo never passes the sent stream, where a restart might yet be found.
    void fill(const std::optional<gr::tag_t>& restart)
    {
        for (const int stream : {sent, echo}) {
            held_input& input = d_inputs[stream];
            uint64_t limit = restart ? restart->offset : UINT64_MAX;
            if (stream == echo && !d_inputs[sent].ended())
                limit = d_inputs[sent].position();
            const size_t count = std::min<uint64_t>(
                {input.left(), d_buffer.room(stream), limit - std::min(limit, input.position())});
            d_buffer.push(stream, input.take(count), count);
            d_wanted[stream] =
                d_buffer.room(stream) > 0 && !input.ended() && input.position() < limit;
        }
    }

    void publish()
    {
        before_interval();
        const std::vector<pmt::pmt_t> messages = process(d_mapper, d_buffer.view());
        d_buffer.advance();
        after_interval();
        count();
        wait_for_room(d_queue_limit);
        for (size_t i = 0; i < messages.size(); i++)
            this->message_port_pub(d_ports[i], messages[i]);
    }

    void wait_for_room(size_t limit)
    {
        for (const pmt::pmt_t& port : d_ports)
            while (
                !wait_for_subscribers(*this, port, limit, d_subscriber_ended ? 1e-3 : patience_s))
                if (empty_ended_subscribers(*this, port) &&
                    !std::exchange(d_subscriber_ended, true))
                    this->d_logger->warn("a subscriber of '{}' has ended and misses the rest",
                                         pmt::symbol_to_string(port));
    }

    void count()
    {
        d_intervals = d_buffer.intervals();
        d_discarded = d_buffer.discarded();
        d_bad_samples = d_buffer.bad_samples();
    }

    const pmt::pmt_t d_restart_key = pmt::intern("radcom_restart");
    interval_buffer d_buffer;
    std::vector<pmt::pmt_t> d_ports;
    size_t d_queue_limit;
    bool d_subscriber_ended = false;
    held_input d_inputs[2]{held_input(sent), held_input(echo)};
    bool d_wanted[2]{true, false};
    uint64_t d_next_tag = 0;
    std::atomic<uint64_t> d_intervals{0}, d_discarded{0}, d_bad_samples{0};
};

class delay_doppler_impl : public interval_block<delay_doppler, plain_mapper>
{
public:
    delay_doppler_impl(const waveform& shape, const delay_doppler_settings& settings)
        : gr::block("delay_doppler", streams<gr_complex>(2), streams<gr_complex>(0)),
          interval_block(shape, settings, {"maps"})
    {
    }
};

class radar_processor_impl : public interval_block<radar_processor, sensor>
{
public:
    radar_processor_impl(const waveform& shape, const radar_settings& settings)
        : gr::block("radar_processor", streams<gr_complex>(2), streams<gr_complex>(0)),
          interval_block(shape, settings, {"maps", "detections", "tracks"}), d_pfa(settings.pfa),
          d_applied_pfa(settings.pfa), d_delay_offset(settings.delay_offset)
    {
    }

    void set_pfa(double pfa) override
    {
        signal_chain::check_pfa(pfa);
        d_pfa = pfa;
    }

    void set_delay_offset(double samples) override
    {
        sensor::check_delay_offset(samples);
        d_delay_offset = samples;
    }

    uint64_t dropped_detections() const override { return d_dropped; }

private:
    void before_interval() override
    {
        if (const double pfa = d_pfa; pfa != d_applied_pfa)
            d_mapper.set_pfa(d_applied_pfa = pfa);
        d_mapper.set_delay_offset(d_delay_offset);
    }

    void after_interval() override { d_dropped = d_mapper.dropped_detections(); }

    std::atomic<double> d_pfa;
    double d_applied_pfa;
    std::atomic<double> d_delay_offset;
    std::atomic<uint64_t> d_dropped{0};
};

} // namespace

delay_doppler::sptr delay_doppler::make(const waveform& waveform,
                                        const delay_doppler_settings& settings)
{
    return gnuradio::make_block_sptr<delay_doppler_impl>(waveform, settings);
}

radar_processor::sptr radar_processor::make(const waveform& waveform,
                                            const radar_settings& settings)
{
    return gnuradio::make_block_sptr<radar_processor_impl>(waveform, settings);
}

} // namespace gr::radcom

// What radio_aligner and shared_period have in common: all but the source of their pulses.
#pragma once

#include "blocks/radio/radio_streams.h"
#include "core/radio/echo_aligner.h"

#include <gnuradio/radcom/radio_aligner.h>

#include <set>

namespace gr::radcom
{

struct aligner_parts {
    echo_aligner::settings setup;
    std::shared_ptr<transmit_log> log;
};

// From radio_aligner's arguments, which it checks.
aligner_parts plan_aligner(const waveform& waveform, std::optional<double> samp_rate,
                           std::optional<int64_t> pri, bool timed, double lead_time,
                           std::optional<double> calibrated_delay, int channels);

// Either half of the aligner. When one stops, the other follows.
class aligner_half : public gr::block
{
public:
    aligner_half(const char* name, int inputs, int outputs, std::shared_ptr<transmit_log> log)
        : gr::block(name, streams<gr_complex>(inputs), streams<gr_complex>(outputs)),
          d_log(std::move(log))
    {
        enlarge_buffers(*this);
        set_tag_propagation_policy(TPP_DONT);
    }

    bool stop() override
    {
        d_log->close();
        return true;
    }

protected:
    // Tags the ends of a burst among the `count` samples from item `first` on.
    void mark_burst(const transmit_log::step& step, uint64_t first, int count)
    {
        if (const auto time = step.starts_burst) {
            add_item_tag(0, first, keys::tx_sob, pmt::PMT_T);
            add_item_tag(0, first, keys::tx_time, to_tag_value(*time));
        }
        if (step.ends_burst)
            add_item_tag(0, first + count - 1, keys::tx_eob, pmt::PMT_T);
    }

    const std::shared_ptr<transmit_log> d_log;
};

class echo_alignment : public aligner_half
{
public:
    echo_alignment(const std::shared_ptr<transmit_log>& log, const echo_aligner::settings& setup)
        : aligner_half("radio_aligner", setup.channels, 1 + setup.channels, log), d_setup(setup)
    {
        message_port_register_in(pmt::mp("async_msgs"));
        set_msg_handler(pmt::mp("async_msgs"), [this](const pmt::pmt_t& message) {
            guarded(*this, [&] { return read_event(message), 0; });
        });
    }

    // No block works before all have started, so the transmitting half is not using the log.
    bool start() override
    {
        forget_done_notices(*this);
        outlive_publishers();
        const echo_aligner::past before = d_aligner ? d_aligner->history() : echo_aligner::past{};
        d_log->reopen();
        d_aligner.emplace(d_log, d_setup, before,
                          [this](const std::string& text) { d_logger->warn("{}", text); });
        d_rate = d_setup.rate;
        d_drained = true;
        return true;
    }

    alignment_status status() const
    {
        std::scoped_lock lock(d_mutex);
        return d_status;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), d_drained ? 1 : 0);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            const int ready = *std::min_element(available.begin(), available.end());
            if (d_drained && ready > 0)
                take(inputs, ready);
            int produced = 0;
            for (d_drained = false; produced < room && !d_drained;) {
                gr_complex* ports[1 + radio_aligner::max_channels];
                for (size_t port = 0; port < outputs.size(); ++port)
                    ports[port] = static_cast<gr_complex*>(outputs[port]) + produced;
                const auto part = d_aligner->pull(ports[0], ports + 1, room - produced);
                for (size_t port = 0; part.restart && port < outputs.size(); ++port)
                    add_item_tag(port, nitems_written(0) + produced, keys::restart,
                                 pmt::from_uint64(*part.restart));
                if (part.count > 0 && d_new_carrier)
                    add_item_tag(1, nitems_written(0) + produced, keys::rx_freq,
                                 std::exchange(d_new_carrier, nullptr));
                produced += part.count;
                d_drained = part.count == 0;
            }
            publish_status();
            return produced == 0 && d_aligner->finished() ? WORK_DONE : produced;
        });
    }

private:
    // gr-uhd's sink publishes its events until it is destroyed, and aborts the process if their
    // subscriber has gone. So a block that has run is kept for good, and is emptied by the next one
    // that starts once nobody else holds it.
    void outlive_publishers()
    {
        static std::mutex mutex;
        static auto& kept = *new std::set<std::shared_ptr<echo_alignment>>;
        std::scoped_lock lock(mutex);
        kept.insert(std::static_pointer_cast<echo_alignment>(shared_from_this()));
        for (const auto& block : kept)
            if (block.use_count() == 1 && block->d_aligner) {
                block->d_aligner.reset();
                block->d_log->reopen();
                block->set_detail(nullptr);
            }
    }

    void take(const gr_vector_const_void_star& inputs, int count)
    {
        get_tags_in_window(d_tags, 0, 0, count);
        const stamped_run run = read_stamps(d_tags, nitems_read(0), count, d_rate);
        d_rate = run.rate;
        for (const gr::tag_t& tag : d_tags)
            if (pmt::eq(tag.key, keys::rx_freq) && tag.offset < nitems_read(0) + run.count)
                d_new_carrier = tag.value;
        if (run.time)
            d_aligner->stamp(*run.time, run.rate);
        const gr_complex* channels[radio_aligner::max_channels];
        for (size_t port = 0; port < inputs.size(); ++port)
            channels[port] = static_cast<const gr_complex*>(inputs[port]);
        d_aligner->push(channels, run.count);
        consume_each(run.count);
    }

    // gr-uhd sends (uhd_async_msg . {event_code: (symbol ...), time_spec: (seconds . fraction)}).
    void read_event(const pmt::pmt_t& message)
    {
        if (!pmt::is_pair(message) || !pmt::is_dict(pmt::cdr(message)))
            return;
        const auto field = [&](const char* key) {
            return pmt::dict_ref(pmt::cdr(message), pmt::mp(key), pmt::PMT_NIL);
        };
        const pmt::pmt_t codes = field("event_code"), time = field("time_spec");
        const auto has = [&](const char* code) { return pmt::list_has(codes, pmt::mp(code)); };
        const bool starved = has("underflow") || has("underflow_in_packet") || has("seq_error") ||
                             has("seq_error_in_burst");
        if (!starved && !has("time_error"))
            return;
        d_aligner->report_fault(read_time_stamp(time), !starved);
        publish_status();
    }

    void publish_status()
    {
        std::scoped_lock lock(d_mutex);
        d_status = d_aligner->status();
    }

    const echo_aligner::settings d_setup;
    std::optional<echo_aligner> d_aligner;
    double d_rate = 0;
    pmt::pmt_t d_new_carrier; // to be passed on to the radar
    bool d_drained = true;
    std::vector<gr::tag_t> d_tags;
    mutable std::mutex d_mutex;
    alignment_status d_status;
};

} // namespace gr::radcom

#include <gnuradio/radcom/radio_aligner.h>
#include <gnuradio/radcom/receive_monitor.h>

#include "blocks/keys.h"
#include "blocks/support.h"
#include "blocks/time_stamps.h"
#include "core/dsp/checks.h"
#include "core/radio/echo_aligner.h"

#include <atomic>

namespace gr::radcom
{
namespace
{

constexpr int max_period = 1 << 20;

// With the default of 8192 samples, waking the threads costs more than their work.
void enlarge_buffers(gr::block& block)
{
    for (int port = 0; port < block.output_signature()->min_streams(); ++port)
        block.set_min_output_buffer(port, 1 << 16);
}

// What the tags on the first sample say, and how many samples come before the next "rx_time".
struct stamped_run {
    int count;
    std::optional<time_stamp> time;
    double rate;
};

stamped_run read_stamps(const std::vector<gr::tag_t>& tags, uint64_t first, int count, double rate)
{
    stamped_run run{count, std::nullopt, rate};
    for (const gr::tag_t& tag : tags) {
        if (pmt::eq(tag.key, keys::rx_time) && tag.offset > first) {
            run.count = std::min(run.count, int(tag.offset - first));
        } else if (pmt::eq(tag.key, keys::rx_time)) {
            run.time = read_time_stamp(tag.value);
            require(run.time.has_value(), "an rx_time tag must hold whole seconds and a fraction");
        } else if (pmt::eq(tag.key, keys::rx_rate) && tag.offset == first) {
            run.rate = in_range("an rx_rate tag", pmt::to_double(tag.value), 1, 1e12);
        }
    }
    return run;
}

// Either half of the aligner. When one stops, the other follows.
class aligner_half : public gr::block
{
public:
    aligner_half(const char* name, int outputs, std::shared_ptr<transmit_log> log)
        : gr::block(name, streams<gr_complex>(1), streams<gr_complex>(outputs)),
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
    const std::shared_ptr<transmit_log> d_log;
};

class timed_start : public aligner_half
{
public:
    explicit timed_start(std::shared_ptr<transmit_log> log)
        : aligner_half("timed_start", 1, std::move(log))
    {
    }

    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            if (d_log->closed())
                return WORK_DONE;
            const auto* in = static_cast<const gr_complex*>(inputs[0]);
            const transmit_log::step step = d_log->send(in, std::min(room, available[0]));
            std::copy_n(in, step.count, static_cast<gr_complex*>(outputs[0]));
            const uint64_t first = nitems_written(0);
            if (const auto time = step.starts_burst) {
                add_item_tag(0, first, keys::tx_sob, pmt::PMT_T);
                add_item_tag(0, first, keys::tx_time, to_tag_value(*time));
            }
            if (step.ends_burst)
                add_item_tag(0, first + step.count - 1, keys::tx_eob, pmt::PMT_T);
            consume_each(step.count);
            return step.count;
        });
    }
};

class echo_alignment : public aligner_half
{
public:
    echo_alignment(const std::shared_ptr<transmit_log>& log, int period, double rate, bool timed,
                   std::optional<double> calibrated_delay)
        : aligner_half("radio_aligner", 2, log),
          d_aligner(log, period, rate, timed, calibrated_delay,
                    [this](const std::string& text) { d_logger->warn("{}", text); }),
          d_rate(rate)
    {
        message_port_register_in(pmt::mp("async_msgs"));
        set_msg_handler(pmt::mp("async_msgs"), [this](const pmt::pmt_t& message) {
            guarded(*this, [&] { return read_event(message), 0; });
        });
    }

    alignment_status status() const
    {
        std::scoped_lock lock(d_mutex);
        return d_status;
    }

    void forecast(int, gr_vector_int& required) override { required[0] = d_drained ? 1 : 0; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            if (d_drained && available[0] > 0)
                take(static_cast<const gr_complex*>(inputs[0]), available[0]);
            int produced = 0;
            for (d_drained = false; produced < room && !d_drained;) {
                const auto part = d_aligner.pull(static_cast<gr_complex*>(outputs[0]) + produced,
                                                 static_cast<gr_complex*>(outputs[1]) + produced,
                                                 room - produced);
                for (int port = 0; part.restart && port < 2; ++port)
                    add_item_tag(port, nitems_written(0) + produced, keys::restart,
                                 pmt::from_uint64(*part.restart));
                produced += part.count;
                d_drained = part.count == 0;
            }
            publish_status();
            return produced == 0 && d_aligner.finished() ? WORK_DONE : produced;
        });
    }

private:
    void take(const gr_complex* samples, int count)
    {
        get_tags_in_window(d_tags, 0, 0, count);
        const stamped_run run = read_stamps(d_tags, nitems_read(0), count, d_rate);
        d_rate = run.rate;
        if (run.time)
            d_aligner.stamp(*run.time, run.rate);
        d_aligner.push(samples, run.count);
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
        d_aligner.report_fault(read_time_stamp(time), !starved);
        publish_status();
    }

    void publish_status()
    {
        std::scoped_lock lock(d_mutex);
        d_status = d_aligner.status();
    }

    echo_aligner d_aligner;
    double d_rate;
    bool d_drained = true;
    std::vector<gr::tag_t> d_tags;
    mutable std::mutex d_mutex;
    alignment_status d_status;
};

// Two blocks, so that a full transmit queue never holds up the receiver.
class radio_aligner_impl : public radio_aligner
{
public:
    radio_aligner_impl(int period, double rate, bool timed, int64_t lead,
                       std::optional<double> calibrated_delay)
        : gr::hier_block2("radio_aligner", streams<gr_complex>(2), streams<gr_complex>(3))
    {
        const auto log = std::make_shared<transmit_log>(period, lead, timed);
        const auto start = gnuradio::make_block_sptr<timed_start>(log);
        d_echo =
            gnuradio::make_block_sptr<echo_alignment>(log, period, rate, timed, calibrated_delay);
        connect(self(), 0, start, 0);
        connect(start, 0, self(), 0);
        connect(self(), 1, d_echo, 0);
        connect(d_echo, 0, self(), 1);
        connect(d_echo, 1, self(), 2);
        message_port_register_hier_in(pmt::mp("async_msgs"));
        msg_connect(self(), "async_msgs", d_echo, "async_msgs");
    }

    alignment_status status() const override { return d_echo->status(); }

private:
    std::shared_ptr<echo_alignment> d_echo;
};

class receive_monitor_impl : public receive_monitor
{
public:
    receive_monitor_impl(double rate, int channels, double duration)
        : gr::sync_block("receive_monitor", streams<gr_complex>(channels),
                         streams<gr_complex>(channels)),
          d_clock(rate), d_duration(duration)
    {
        enlarge_buffers(*this);
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
    }

    void finish() override { d_finished = true; }

    bool stop() override
    {
        std::scoped_lock lock(d_mutex);
        d_status.ended = true;
        return true;
    }

    reception_status status() const override
    {
        std::scoped_lock lock(d_mutex);
        return d_status;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            get_tags_in_window(d_tags, 0, 0, count);
            const stamped_run run = read_stamps(d_tags, nitems_read(0), count, d_clock.rate());
            std::scoped_lock lock(d_mutex);
            if (run.time && d_clock.stamp(d_status.samples, *run.time, run.rate) > 0.5) {
                ++d_status.overflows;
                d_status.lost_samples = std::llround(d_clock.lost());
            }
            count = run.count;
            if (d_duration > 0)
                count = int(std::clamp<int64_t>(std::llround(d_duration * d_clock.rate()) -
                                                    d_status.samples - d_status.lost_samples,
                                                0, count));
            if (d_finished || count == 0)
                return WORK_DONE;
            for (size_t channel = 0; channel < inputs.size(); ++channel) {
                const auto* in = static_cast<const gr_complex*>(inputs[channel]);
                std::copy_n(in, count, static_cast<gr_complex*>(outputs[channel]));
                watch_level(in, count);
            }
            d_status.samples += count;
            return count;
        });
    }

private:
    void watch_level(const gr_complex* samples, int count)
    {
        // The filters after the converter round off its clipping, so it shows a little below 1.
        constexpr float clipping = 0.95f;
        const float peak =
            RADCOM_SIMD(largest_magnitude)(reinterpret_cast<const float*>(samples), 2 * count);
        d_status.peak = std::max<double>(d_status.peak, peak);
        if (peak < clipping)
            return;
        if (d_status.clipped_samples == 0)
            d_logger->warn("the receiver is clipping: lower a gain or the amplitude");
        d_status.clipped_samples += std::count_if(samples, samples + count, [&](gr_complex sample) {
            return std::max(std::abs(sample.real()), std::abs(sample.imag())) >= clipping;
        });
    }

    sample_clock d_clock;
    const double d_duration;
    std::atomic<bool> d_finished{false};
    std::vector<gr::tag_t> d_tags;
    mutable std::mutex d_mutex;
    reception_status d_status;
};

} // namespace

radio_aligner::sptr radio_aligner::make(const waveform& waveform, std::optional<double> given_rate,
                                        std::optional<int64_t> pri, bool timed, double lead_time,
                                        std::optional<double> calibrated_delay)
{
    const int period = waveform.period(pri);
    require(period <= max_period, "pri must be at most ", max_period, " on a radio, not ", period);
    const double samp_rate = in_range("samp_rate", waveform.rate(given_rate), 1, 1e12);
    const double lead = samp_rate * in_range("lead_time", lead_time, 1e-3, 10);
    require(lead <= transmit_log::max_lead, "lead_time must be at most ",
            transmit_log::max_lead / samp_rate, " s at this sample rate, not ", lead_time);
    if (calibrated_delay)
        in_range("calibrated_delay", *calibrated_delay, -path_meter::early, path_meter::late);
    return gnuradio::make_block_sptr<radio_aligner_impl>(
        period, samp_rate, timed, int64_t(std::ceil(lead)), calibrated_delay);
}

receive_monitor::sptr receive_monitor::make(double samp_rate, int channels, double duration)
{
    in_range("samp_rate", samp_rate, 1, 1e12);
    in_range("channels", channels, 1, 16);
    in_range("duration", duration, 0, 1e18 / samp_rate);
    return gnuradio::make_block_sptr<receive_monitor_impl>(samp_rate, channels, duration);
}

} // namespace gr::radcom

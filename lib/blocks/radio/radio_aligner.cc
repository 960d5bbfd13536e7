#include <gnuradio/radcom/radio_aligner.h>

#include "blocks/radio/echo_alignment.h"

namespace gr::radcom
{
namespace
{

constexpr int max_period = 1 << 20;
// Silence is sent in stretches of about this many samples, so that a new burst waits little.
constexpr int silence_step = 4096;

// The pulses go out as one timed transmission. Silence fills the time between bursts, since a radio
// loses its phase at each new one.
class timed_start : public aligner_half
{
public:
    timed_start(std::shared_ptr<transmit_log> log, int period)
        : aligner_half("timed_start", 1, 1, std::move(log)), d_period(period)
    {
    }

    bool start() override
    {
        d_between_bursts = false;
        d_silence_left = 0;
        return true;
    }

    // Once the receiving half has ended, a call is due even if no pulse ever comes.
    void forecast(int, gr_vector_int& required) override
    {
        required[0] = !d_between_bursts && !d_log->closed();
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            if (d_log->closed() || input_ends(*this, 0))
                return WORK_DONE;
            if (available[0] == 0 && d_silence_left == 0) {
                if (!d_log->runs_short())
                    return 0;
                d_silence_left = (silence_step / d_period + 1) * d_period;
            }
            auto* out = static_cast<gr_complex*>(outputs[0]);
            const transmit_log::step step =
                d_silence_left ? send_silence(out, room)
                               : send_pulses(static_cast<const gr_complex*>(inputs[0]), out,
                                             std::min(room, available[0]));
            mark_burst(step, nitems_written(0), step.count);
            return step.count;
        });
    }

private:
    transmit_log::step send_silence(gr_complex* out, int room)
    {
        const int count = std::min(room, d_silence_left);
        std::fill_n(out, count, gr_complex{});
        const transmit_log::step step = d_log->send(out, count);
        d_silence_left -= step.count;
        return step;
    }

    transmit_log::step send_pulses(const gr_complex* in, gr_complex* out, int count)
    {
        const transmit_log::step step = d_log->send(in, count);
        if (step.count == 0)
            return step;
        std::copy_n(in, step.count, out);
        get_tags_in_window(d_tags, 0, step.count - 1, step.count, keys::tx_eob);
        d_between_bursts = !d_tags.empty();
        consume_each(step.count);
        return step;
    }

    const int d_period;
    bool d_between_bursts = false;
    int d_silence_left = 0;
    std::vector<gr::tag_t> d_tags;
};

// Two blocks, so that a full transmit queue never holds up the receiver.
class radio_aligner_impl : public radio_aligner
{
public:
    explicit radio_aligner_impl(const aligner_parts& parts)
        : gr::hier_block2("radio_aligner", streams<gr_complex>(1 + parts.setup.channels),
                          streams<gr_complex>(2 + parts.setup.channels))
    {
        const auto& [setup, log] = parts;
        const auto start = gnuradio::make_block_sptr<timed_start>(log, setup.period);
        d_echo = gnuradio::make_block_sptr<echo_alignment>(log, setup);
        connect(self(), 0, start, 0);
        connect(start, 0, self(), 0);
        connect(d_echo, 0, self(), 1);
        for (int channel = 0; channel < setup.channels; ++channel) {
            connect(self(), 1 + channel, d_echo, channel);
            connect(d_echo, 1 + channel, self(), 2 + channel);
        }
        expose_port(*this, d_echo, "async_msgs", false);
    }

    alignment_status status() const override { return d_echo->status(); }

private:
    std::shared_ptr<echo_alignment> d_echo;
};

} // namespace

aligner_parts plan_aligner(const waveform& waveform, std::optional<double> given_rate,
                           std::optional<int64_t> pri, bool timed, double lead_time,
                           std::optional<double> calibrated_delay, int channels)
{
    in_range("channels", channels, 1, radio_aligner::max_channels);
    const int period = waveform.period(pri);
    require(period <= max_period, "pri must be at most ", max_period, " on a radio, not ", period);
    const double samp_rate = in_range("samp_rate", waveform.rate(given_rate), 1, 1e12);
    const double lead = samp_rate * in_range("lead_time", lead_time, 1e-3, 10);
    require(lead <= transmit_log::max_lead, "lead_time must be at most ",
            transmit_log::max_lead / samp_rate, " s at this sample rate, not ", lead_time);
    if (calibrated_delay)
        in_range("calibrated_delay", *calibrated_delay, -path_meter::early, path_meter::late);
    return {{period, channels, samp_rate, timed, calibrated_delay},
            std::make_shared<transmit_log>(period, int64_t(std::ceil(lead)), timed)};
}

radio_aligner::sptr radio_aligner::make(const waveform& waveform, std::optional<double> samp_rate,
                                        std::optional<int64_t> pri, bool timed, double lead_time,
                                        std::optional<double> calibrated_delay, int channels)
{
    return gnuradio::make_block_sptr<radio_aligner_impl>(
        plan_aligner(waveform, samp_rate, pri, timed, lead_time, calibrated_delay, channels));
}

} // namespace gr::radcom

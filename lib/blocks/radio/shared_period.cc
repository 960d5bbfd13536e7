#include "blocks/radio/shared_period.h"

#include "blocks/radio/station_sender.h"

#include <gnuradio/sync_block.h>

namespace gr::radcom
{
namespace
{

// The received streams for the link: wherever the station sent a pulse, its half is hidden.
class own_half_gate : public gr::sync_block
{
public:
    own_half_gate(const echo_aligner::settings& setup, std::shared_ptr<station_sender> sender)
        : gr::sync_block("own_half_gate", streams<gr_complex>(setup.channels),
                         streams<gr_complex>(setup.channels)),
          d_setup(setup), d_sender(std::move(sender)), d_clock(setup.rate)
    {
        enlarge_buffers(*this);
        set_tag_propagation_policy(TPP_DONT);
        for (int channel = 0; channel < setup.channels; ++channel)
            d_fillers.emplace_back(setup.period, channel);
    }

    double position() const { return d_position; }

    bool start() override
    {
        d_clock = sample_clock(d_setup.rate);
        d_position = 0;
        return true;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            count = follow_clock(count);
            const double position = nitems_read(0) + d_clock.lost();
            for (size_t channel = 0; channel < inputs.size(); ++channel) {
                const auto* in = static_cast<const gr_complex*>(inputs[channel]);
                d_fillers[channel].learn(in, count);
                std::copy_n(in, count, static_cast<gr_complex*>(outputs[channel]));
            }
            // A half that begins at sample 0 is that of a pulse heard at this position.
            const int64_t first = std::llround(position) + half_guard;
            d_sender->runs_from(first, d_runs);
            for (const pulse_run& run : d_runs)
                hide(run.position - first, run.count, outputs, count);
            d_position = position + count;
            return count;
        });
    }

private:
    // Returns how many of the samples follow each other without a gap.
    int follow_clock(int count)
    {
        const uint64_t item = nitems_read(0);
        get_tags_in_window(d_tags, 0, 0, count);
        const stamped_run run = read_stamps(d_tags, item, count, d_clock.rate());
        for (const gr::tag_t& tag : d_tags)
            if (pmt::eq(tag.key, keys::rx_freq) && tag.offset < item + run.count)
                add_item_tag(0, tag);
        if (run.time) {
            d_clock.stamp(item, *run.time, run.rate);
            const double seconds = (item + d_clock.lost()) / d_setup.rate;
            const time_stamp time{int64_t(seconds), seconds - std::floor(seconds)};
            for (int channel = 0; channel < d_setup.channels; ++channel)
                add_item_tag(channel, item, keys::rx_time, to_tag_value(time));
        }
        return run.count;
    }

    void hide(int64_t start, int64_t pulses, const gr_vector_void_star& outputs, int count)
    {
        const int period = d_setup.period;
        const int64_t end = std::min<int64_t>(start + pulses * period, count);
        for (int64_t half = start < 0 ? start % period : start; half < end; half += period) {
            const int64_t from = std::max<int64_t>(half, 0), to = std::min(half + period / 2, end);
            for (size_t channel = 0; from < to && channel < outputs.size(); ++channel)
                d_fillers[channel].fill(static_cast<gr_complex*>(outputs[channel]) + from,
                                        int(to - from));
        }
    }

    const echo_aligner::settings d_setup;
    const std::shared_ptr<station_sender> d_sender;
    sample_clock d_clock;
    std::vector<half_filler> d_fillers;
    std::vector<pulse_run> d_runs;
    std::vector<gr::tag_t> d_tags;
    std::atomic<double> d_position{0};
};

class shared_period_impl : public shared_period
{
public:
    shared_period_impl(const waveform& shape, const aligner_parts& parts, uint64_t seed)
        : gr::hier_block2("shared_period", streams<gr_complex>(parts.setup.channels),
                          streams<gr_complex>(2 + 2 * parts.setup.channels)),
          d_sender(gnuradio::make_block_sptr<station_sender>(shape, parts.log, seed)),
          d_echo(gnuradio::make_block_sptr<echo_alignment>(parts.log, parts.setup)),
          d_gate(gnuradio::make_block_sptr<own_half_gate>(parts.setup, d_sender)),
          d_calibrated_delay(parts.setup.calibrated_delay)
    {
        const int channels = parts.setup.channels;
        connect(d_sender, 0, self(), 0);
        connect(d_echo, 0, self(), 1);
        for (int channel = 0; channel < channels; ++channel) {
            connect(self(), channel, d_echo, channel);
            connect(self(), channel, d_gate, channel);
            connect(d_echo, 1 + channel, self(), 2 + channel);
            connect(d_gate, channel, self(), 2 + channels + channel);
        }
        expose_port(*this, d_echo, "async_msgs", false);
        expose_port(*this, d_sender, "ticks", true);
    }

    void set_amplitude(double amplitude) override { d_sender->set_amplitude(amplitude); }
    void steer(std::optional<std::pair<double, double>> grid, double own_delay) override
    {
        d_sender->steer(grid, own_delay);
    }
    void send(const byte_string& frame, bool expendable) override
    {
        d_sender->send(frame, expendable);
    }
    int64_t waiting_pulses() const override { return d_sender->waiting_pulses(); }
    double position() const override { return d_gate->position(); }
    std::optional<double> own_delay() const override
    {
        const std::optional<double> measured = status().delay_samples;
        return measured ? measured : d_calibrated_delay;
    }
    std::map<std::string, uint64_t> counts() const override { return d_sender->counts(); }
    alignment_status status() const override { return d_echo->status(); }

private:
    const std::shared_ptr<station_sender> d_sender;
    const std::shared_ptr<echo_alignment> d_echo;
    const std::shared_ptr<own_half_gate> d_gate;
    const std::optional<double> d_calibrated_delay;
};

} // namespace

const int shared_period::guard = half_guard;

std::shared_ptr<shared_period> shared_period::make(const waveform& waveform, double lead_time,
                                                   std::optional<double> calibrated_delay,
                                                   int channels, uint64_t seed)
{
    const int least = 2 * (waveform.samples_per_pulse() + 2 * half_guard);
    require(waveform.period() >= least, "pri must be at least ", least,
            " for two stations to share it, not ", waveform.period());
    aligner_parts parts =
        plan_aligner(waveform, {}, {}, true, lead_time, calibrated_delay, channels);
    parts.setup.shared = true;
    return gnuradio::make_block_sptr<shared_period_impl>(waveform, parts, seed);
}

} // namespace gr::radcom

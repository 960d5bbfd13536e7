#include <gnuradio/radcom/receive_monitor.h>

#include "blocks/radio/radio_streams.h"
#include "core/radio/kernels.h"
#include "core/waveform/correlator.h"

#include <atomic>
#include <mutex>

namespace gr::radcom
{
namespace
{

// Long enough to hold a packet or a few pulses, and short enough to follow a gain slider.
constexpr double level_window_s = 0.125;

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

    bool start() override
    {
        std::scoped_lock lock(d_mutex);
        d_interrupted = d_starts.after_unlock(*this);
        if (d_status.ended && !d_interrupted) {
            d_clock = sample_clock(d_clock.rate());
            d_samples_before = d_status.samples;
            d_lost_before = d_status.lost_samples;
            d_finished = false;
        }
        d_status.ended = false;
        return true;
    }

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
            const int64_t samples = d_status.samples - d_samples_before;
            if (run.time && d_clock.stamp(samples, *run.time, run.rate) > 0.5) {
                // What a lock loses is no fault of the radio's.
                d_status.overflows += !d_interrupted;
                d_status.lost_samples = d_lost_before + std::llround(d_clock.lost());
            }
            d_interrupted = false;
            count = run.count;
            if (d_duration > 0)
                count = int(std::clamp<int64_t>(std::llround(d_duration * d_clock.rate()) -
                                                    samples - std::llround(d_clock.lost()),
                                                0, count));
            if (d_finished || count == 0)
                return WORK_DONE;
            for (size_t channel = 0; channel < inputs.size(); ++channel) {
                const auto* in = static_cast<const gr_complex*>(inputs[channel]);
                std::copy_n(in, count, static_cast<gr_complex*>(outputs[channel]));
                watch_level(in, count);
            }
            d_status.samples += count;
            age_level(count);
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
        d_window_peak = std::max<double>(d_window_peak, peak);
        d_status.recent_peak = std::max(d_status.recent_peak, d_window_peak);
        if (peak < clipping)
            return;
        if (d_status.clipped_samples == 0)
            d_logger->warn("the receiver is clipping: lower a gain or the amplitude");
        d_status.clipped_samples += std::count_if(samples, samples + count, [&](gr_complex sample) {
            return std::max(std::abs(sample.real()), std::abs(sample.imag())) >= clipping;
        });
    }

    // The recent peak covers this window and the one before.
    void age_level(int count)
    {
        d_window_samples += count;
        if (d_window_samples < level_window_s * d_clock.rate())
            return;
        d_status.recent_peak = std::exchange(d_window_peak, 0);
        d_window_samples = 0;
    }

    start_watch d_starts;
    bool d_interrupted = false;
    int64_t d_samples_before = 0, d_lost_before = 0; // in earlier runs
    int64_t d_window_samples = 0;
    double d_window_peak = 0;
    sample_clock d_clock;
    const double d_duration;
    std::atomic<bool> d_finished{false};
    std::vector<gr::tag_t> d_tags;
    mutable std::mutex d_mutex;
    reception_status d_status;
};

} // namespace

receive_monitor::sptr receive_monitor::make(double samp_rate, int channels, double duration)
{
    in_range("samp_rate", samp_rate, 1, 1e12);
    in_range("channels", channels, 1, max_antennas);
    in_range("duration", duration, 0, 1e18 / samp_rate);
    return gnuradio::make_block_sptr<receive_monitor_impl>(samp_rate, channels, duration);
}

} // namespace gr::radcom

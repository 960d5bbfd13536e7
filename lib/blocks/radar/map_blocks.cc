// delay_doppler and radar_processor, which differ only in what they do with an interval.
#include <gnuradio/radcom/radar_processor.h>

#include "blocks/radar/interval_block.h"
#include "core/dsp/checks.h"

namespace gr::radcom
{
namespace
{

class delay_doppler_impl : public interval_block<delay_doppler, map_pipeline>
{
public:
    delay_doppler_impl(const waveform& shape, const delay_doppler_settings& settings)
        : gr::block("delay_doppler", streams<gr_complex>(2), streams<gr_complex>(0)),
          interval_block(shape, settings, {"maps"}, false)
    {
    }
};

class radar_processor_impl : public interval_block<radar_processor, radar_pipeline>
{
public:
    radar_processor_impl(const waveform& shape, const radar_settings& settings)
        : gr::block("radar_processor",
                    streams<gr_complex>(
                        1 + in_range("channels", settings.channels, 1, settings.max_channels)),
                    streams<gr_complex>(0)),
          interval_block(shape, settings, {"maps", "detections", "tracks", "spectrograms"},
                         settings.live)
    {
    }

    bool start() override
    {
        d_pipeline.want_spectrograms(pmt::is_pair(message_subscribers(d_ports.back())));
        return interval_block::start();
    }

    void set_pfa(double pfa) override
    {
        d_pipeline.change([&](radar_settings& settings) { settings.pfa = pfa; });
    }

    void set_delay_offset(double samples) override
    {
        d_pipeline.change([&](radar_settings& settings) { settings.delay_offset = samples; });
    }

    void set_channel_gains(const std::vector<cdouble>& gains) override
    {
        d_pipeline.change([&](radar_settings& settings) { settings.channel_gains = gains; });
    }

    void set_focus(int64_t track, std::optional<double> range_m) override
    {
        d_pipeline.change([&](radar_settings& settings) {
            settings.focus_track = track, settings.focus_range_m = range_m;
        });
    }

    uint64_t dropped_detections() const override { return d_pipeline.dropped_detections(); }
    uint64_t skipped_intervals() const override { return d_skipped; }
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

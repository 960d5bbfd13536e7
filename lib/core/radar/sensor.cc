#include "core/radar/sensor.h"

#include "core/dsp/checks.h"

#include <cmath>

namespace gr::radcom
{

sensor::sensor(const waveform& shape, const radar_settings& settings)
    : d_pfa(settings.pfa), d_chain(shape, settings), d_clutter(layout()),
      d_tracker(layout().range_resolution_m(), layout().velocity_resolution_mps())
{
    set_delay_offset(settings.delay_offset);
}

interval_buffer sensor::make_buffer() const
{
    return {layout(), d_chain.samples_before(), d_chain.samples_after()};
}

void sensor::set_pfa(double pfa)
{
    signal_chain::check_pfa(pfa);
    d_pfa = pfa;
}

void sensor::check_delay_offset(double samples)
{
    in_range("delay_offset", samples, -map_settings::max_delays, map_settings::max_delays);
}

void sensor::set_delay_offset(double samples)
{
    check_delay_offset(samples);
    d_tracker.shift_ranges(layout().range_m(d_delay_offset - samples));
    d_delay_offset = samples;
}

void sensor::map(const interval_view& interval, float* power)
{
    interval_result result = d_chain.process(interval, {d_pfa}, power);
    d_clutter.sift(result);
    d_dropped += result.dropped;
    const auto decibels = [](double ratio) { return 10 * std::log10(ratio); };
    d_detections.clear();
    for (const point_echo& echo : result.echoes)
        d_detections.push_back({layout().range_m(echo.delay - d_delay_offset), echo.doppler_hz,
                                layout().range_rate_mps(echo.doppler_hz),
                                decibels(echo.power / echo.noise), echo.delay,
                                decibels(echo.power)});
    d_tracks = d_tracker.update(layout().centre_time_s(interval.first_sample), d_detections);
}

} // namespace gr::radcom

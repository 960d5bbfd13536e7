#include "core/radar/sensor.h"

#include "core/dsp/checks.h"

#include <algorithm>
#include <cfloat>
#include <cmath>

namespace gr::radcom
{
namespace
{

geometry checked_layout(const waveform& shape, const radar_settings& settings)
{
    const geometry layout(shape, settings);
    require(!settings.clutter || layout.pulses >= 4,
            "pulses must be at least 4 to tell movers from clutter, not ", layout.pulses);
    require(!settings.clutter || layout.delays <= radar_settings::max_cancelled_delays,
            "delays must be at most ", radar_settings::max_cancelled_delays,
            " while clutter is cancelled, not ", layout.delays);
    detector::check_pfa(settings.pfa);
    sensor::check_delay_offset(settings.delay_offset);
    return layout;
}

} // namespace

sensor::sensor(const waveform& shape, const radar_settings& settings)
    : d_keep_static(settings.keep_static),
      d_field(checked_layout(shape, settings), settings.window, settings.clutter),
      d_detector(d_field, settings.detector, settings.pfa,
                 settings.clutter && !settings.keep_static),
      d_filter(layout().pulse_length, d_field.lags, settings.clutter),
      d_tracker(layout().range_resolution_m(), layout().velocity_resolution_mps())
{
    if (settings.clutter)
        d_canceller.emplace(d_field, d_filter);
    set_delay_offset(settings.delay_offset);
}

interval_buffer sensor::make_buffer() const
{
    return {layout(), residual::samples_before(d_field), residual::samples_after(d_field)};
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
    const int pulses = layout().pulses, period = layout().period;
    d_field.measure_pulses(d_filter, interval.sent);
    const int samples = layout().train_samples() + layout().delays - 1;
    const double echo_power = RADCOM_SIMD(energy)(interval.echo, samples) / samples;
    const double variance = d_field.autocorrelation[0].real() * echo_power;

    d_detections.clear();
    if (!(variance > FLT_MIN)) {
        std::fill_n(power, size_t(pulses) * layout().delays, 0.f);
    } else if (const float scale = 1 / std::sqrt(variance); d_canceller) {
        d_canceller->cancel(interval, scale, d_keep_static);
        report(d_detector.detect(), variance);
        d_detector.restore_main_lobes();
        write_map(variance, power);
    } else {
        pulse_rows& profiles = d_field.profiles;
        d_filter.correlate(interval.sent, period, interval.echo + echo_field::first_lag, period,
                           pulses, profiles);
        // A row is as many floats as this many complex numbers.
        cfloat* values = reinterpret_cast<cfloat*>(profiles[0]);
        RADCOM_SIMD(copy_scaled)(values, d_field.lags * profiles.step() / 2, scale, values);
        d_field.all_changed();
        write_map(variance, power);
        report(d_detector.detect(), variance);
    }
    d_tracks = d_tracker.update(layout().centre_time_s(interval.first_sample), d_detections);
}

void sensor::write_map(double scale, float* power)
{
    const int first = -echo_field::first_searched, delays = layout().delays;
    for (int row = first; row < first + delays; row++)
        d_field.power(row);
    RADCOM_SIMD(transpose_scaled)
    (d_field.power(first), d_field.power_step(), delays, layout().pulses,
     std::min<double>(scale, FLT_MAX), power, delays);
}

void sensor::report(const std::vector<point_target>& targets, double scale)
{
    const auto decibels = [](double power) { return 10 * std::log10(power); };
    for (const point_target& target : targets) {
        if (target.delay < -1 || target.delay > layout().delays - 0.5)
            continue;
        const double hz = target.bins * layout().row_hz;
        d_detections.push_back({layout().range_m(target.delay - d_delay_offset), hz,
                                layout().range_rate_mps(hz), decibels(target.power / target.noise),
                                target.delay, decibels(target.power * scale)});
    }
}

} // namespace gr::radcom

#include "core/radar/sensor.h"

#include "core/dsp/checks.h"
#include "core/radar/detect/clutter_map.h"
#include "core/radar/detect/phase_images.h"
#include "core/radar/detect/spur_filter.h"
#include "core/radar/detect/slow_detector.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

double decibels(double ratio) { return 10 * std::log10(ratio); }

antenna_line antennas(const radar_settings& settings)
{
    return {settings.channels, settings.spacing, settings.channel_gains};
}

} // namespace

// What the detectors have learned, which holds for one carrier.
struct sensor::learned_scene {
    explicit learned_scene(const geometry& layout) : wind(layout), slow(layout), spurs(layout) {}

    clutter_map wind;
    slow_detector slow;
    spur_filter spurs;
};

double slowest_speed_mps(const geometry& layout, const radar_settings& settings)
{
    const bool hides_static = settings.clutter && !settings.keep_static;
    return hides_static * slow_detector::slowest_rows(layout) * layout.velocity_resolution_mps();
}

void sensor::check(const geometry& layout, const radar_settings& settings)
{
    antennas(settings);
    in_range("delay_offset", settings.delay_offset, -map_settings::max_delays,
             map_settings::max_delays);
    in_range("baseline", settings.baseline, -radar_settings::max_baseline,
             radar_settings::max_baseline);
    require(settings.focus_track >= 0, "focus_track must be a track's id, or 0 for the strongest");
    if (settings.focus_range_m)
        in_range("focus_range_m", *settings.focus_range_m, layout.range_m(-settings.delay_offset),
                 layout.range_m(layout.delays - 1 - settings.delay_offset));
}

sensor::sensor(const geometry& layout, const radar_settings& settings)
    : d_layout(layout), d_delay_offset(settings.delay_offset),
      d_scene(std::make_unique<learned_scene>(layout)),
      d_micro_doppler(layout, settings.channels, slowest_speed_mps(layout, settings) > 0)
{
}

sensor::~sensor() = default;

radar_report sensor::interpret(interval_result& found, uint64_t first_sample,
                               const radar_settings& settings)
{
    if (settings.center_freq != d_layout.center_freq || first_sample < d_next_sample) {
        d_layout.center_freq = settings.center_freq;
        d_scene = std::make_unique<learned_scene>(d_layout);
        d_micro_doppler.forget();
    }
    d_next_sample = first_sample + 1;
    d_tracker.shift_ranges(d_layout.range_m(d_delay_offset - settings.delay_offset));
    d_delay_offset = settings.delay_offset;

    const double time_s = d_layout.centre_time_s(first_sample);
    const std::vector<point_echo> on_map = found.echoes;
    d_scene->wind.sift(found);
    d_scene->slow.detect(found, first_sample, settings.pfa);
    remove_phase_images(found, on_map, d_layout);
    d_scene->spurs.sift(found, time_s);
    radar_report report;
    report.limits = found.limits;
    report.detections = locate(found, settings);
    report.tracks =
        d_tracker.update(time_s,
                         {d_layout.range_resolution_m(), d_layout.velocity_resolution_mps(),
                          d_layout.interval_samples() / d_layout.samp_rate, 1 / settings.spacing},
                         report.detections);
    auto& all = report.detections;
    all.erase(std::remove_if(all.begin(), all.end(), [](const detection& one) { return one.hint; }),
              all.end());
    if (!found.profiles.moving.empty())
        focus(report, found.profiles, first_sample, settings);
    return report;
}

std::vector<detection> sensor::locate(const interval_result& found,
                                      const radar_settings& settings) const
{
    const antenna_line line = antennas(settings);
    std::vector<detection> detections;
    for (const point_echo& echo : found.echoes) {
        std::vector<cfloat> amplitudes;
        for (const channel_echo& channel : echo.channels)
            amplitudes.emplace_back(channel.amplitude);
        for (const auto& [direction, share] : line.locate(echo.channels))
            detections.push_back({d_layout.range_m(echo.delay - d_delay_offset), echo.doppler_hz,
                                  d_layout.range_rate_mps(echo.doppler_hz),
                                  decibels(share * echo.power / echo.noise), echo.delay,
                                  decibels(share * echo.power), direction, amplitudes, echo.novelty,
                                  d_layout.range_m(echo.delay_bias), echo.hint});
    }
    std::stable_sort(detections.begin(), detections.end(),
                     [](const auto& a, const auto& b) { return a.power_db > b.power_db; });
    return detections;
}

void sensor::focus(radar_report& report, const slow_time_profiles& profiles, uint64_t first_sample,
                   const radar_settings& settings)
{
    if (settings.focus_range_m) {
        report.focus_range_m = *settings.focus_range_m;
    } else {
        const int64_t wanted = settings.focus_track ? settings.focus_track : d_focus.first;
        auto chosen = std::find_if(report.tracks.begin(), report.tracks.end(),
                                   [&](const track& one) { return one.id == wanted; });
        if (chosen == report.tracks.end() && !settings.focus_track)
            chosen = report.tracks.begin();
        if (chosen == report.tracks.end())
            return;
        report.focus_track = chosen->id, report.focus_range_m = chosen->range_m;
    }
    const std::pair subject(report.focus_track, settings.focus_range_m.value_or(0));
    if (std::exchange(d_focus, subject) != subject)
        d_micro_doppler.forget();
    const double delay = report.focus_range_m / d_layout.range_m(1) + d_delay_offset;
    report.spectrogram = d_micro_doppler.add(profiles, delay, first_sample);
}

} // namespace gr::radcom

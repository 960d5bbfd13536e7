#include "core/radar/detect/slow_detector.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::radcom
{
namespace
{

// Half rows from 1.5 to 7, and quarter rows from 0.5 to 3.
constexpr look_plan short_look{1, 2, 15, 3, 24}, long_look{slow_band::fine, 1, 13, 2, 24};
// A deep null takes a mover at its own range with it, however strong. This look finds such a one.
constexpr look_plan plain_look{slow_band::fine, 1, 13, 2, 0};
// Without a long look, the clutter map hides a mover that is slower than its window's main lobe.
constexpr double slowest_on_the_map = 2;
// Of the map's false alarms, these cells may add this share.
constexpr double share_of_false_alarms = 0.02;

void sort_by_power(std::vector<point_echo>& echoes)
{
    std::stable_sort(echoes.begin(), echoes.end(),
                     [](const point_echo& a, const point_echo& b) { return a.power > b.power; });
}

} // namespace

slow_detector::slow_detector(const geometry& layout)
    : d_layout(layout), d_joiner(layout.pulses), d_short(layout, short_look),
      d_long(layout, long_look), d_plain(layout, plain_look)
{
}

double slow_detector::slowest_rows(const geometry& layout)
{
    return layout.pulses < slow_band::fewest_pulses
               ? slowest_on_the_map
               : double(long_look.slowest_bin) / slow_band::fine;
}

void slow_detector::detect(interval_result& result, uint64_t first_sample, double pfa)
{
    const uint64_t expected =
        std::exchange(d_next_sample, first_sample + d_layout.interval_samples());
    if (first_sample != expected || result.slow.delays == 0)
        d_joiner.forget();
    if (result.slow.delays == 0)
        return;
    d_joiner.add(result.slow);

    const double bins = 2 * (short_look.reach + long_look.reach + plain_look.reach);
    const float threshold =
        -std::log(pfa * std::min(1.0, share_of_false_alarms * d_layout.pulses / bins));
    std::vector<point_echo> found;
    for (slow_search* look : {&d_short, &d_long, &d_plain}) {
        std::vector<point_echo> more = look->search(d_joiner, threshold);
        sort_by_power(more);
        found.insert(found.end(), more.begin(), more.end());
    }
    std::stable_partition(found.begin(), found.end(), [](const auto& echo) { return !echo.hint; });
    for (const point_echo& echo : found)
        if (std::none_of(result.echoes.begin(), result.echoes.end(),
                         [&](const point_echo& known) { return explains(known, echo); }))
            result.echoes.push_back(echo);
    sort_by_power(result.echoes);
}

// Whether `echo` may be `known` itself, or what that spreads along Doppler as its gain changes.
bool slow_detector::explains(const point_echo& known, const point_echo& echo) const
{
    // A step of a fifth in the gain, and the band's aliases, have at most this much of its power.
    constexpr double step_at_one_row = 0.04, alias = 4e-6;
    const double rows = std::abs(known.doppler_hz - echo.doppler_hz) / d_layout.row_hz;
    const double delays = std::abs(known.delay - echo.delay);
    const bool in_main_lobe = rows < 1.5;
    if (in_main_lobe && delays < d_layout.oversampling)
        return true;
    const double spread = in_main_lobe ? 1 : std::max(step_at_one_row / (rows * rows), alias);
    return echo.power < known.power * spread * d_joiner.latest().envelope(delays - 1);
}

} // namespace gr::radcom

#include "core/radar/clutter_map.h"

#include <algorithm>

namespace gr::radcom
{

void clutter_map::sift(interval_result& result)
{
    const auto outside = [&](const point_echo& echo) {
        return echo.delay < -1 || echo.delay > d_delays - 0.5;
    };
    auto& echoes = result.echoes;
    echoes.erase(std::remove_if(echoes.begin(), echoes.end(), outside), echoes.end());
}

} // namespace gr::radcom

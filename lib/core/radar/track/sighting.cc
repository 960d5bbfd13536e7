#include "core/radar/track/sighting.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

bool mirrors(const sighting& one, const sighting& twin, const resolution& cell)
{
    return !one.hint && !twin.hint && one.range_rate_mps * twin.range_rate_mps < 0 &&
           std::abs(one.range_rate_mps + twin.range_rate_mps) < cell.rate_mps / 2 &&
           std::abs(one.range_rate_mps) > cell.rate_mps &&
           square(one.range_m - twin.range_m) < 9 * (one.range_variance + twin.range_variance) &&
           std::abs(one.power_db - twin.power_db) < faint_part_db &&
           square(std::remainder(one.direction.sine - twin.direction.sine, cell.sine_period)) <
               gate * (one.sine_variance + twin.sine_variance);
}

} // namespace

std::vector<sighting> sightings_of(const std::vector<detection>& detections, size_t most,
                                   const resolution& cell)
{
    std::vector<sighting> seen;
    for (size_t k = 0; k < std::min(detections.size(), most); k++) {
        const detection& from = detections[k];
        const double cells = 0.25 / std::pow(10, std::max(from.snr_db, 0.0) / 10) + 0.0025;
        seen.push_back({from, cells * square(cell.range_m) + square(from.range_bias_m),
                        cells * square(cell.rate_mps),
                        from.direction.variance + square(0.5 / std::max(from.range_m, 5.0))});
    }
    for (sighting& one : seen)
        for (const sighting& twin : seen)
            one.mirrored |= mirrors(one, twin, cell);
    return seen;
}

} // namespace gr::radcom

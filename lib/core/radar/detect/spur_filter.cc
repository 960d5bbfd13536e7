#include "core/radar/detect/spur_filter.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// A spur's copy is at least this much weaker than the echo (-25 dBc), or the link would fail too.
constexpr double strongest_spur = 3e-3;
// Faint copies come and go with the noise, while the spur stays.
constexpr double memory_s = 2;
// This bounds the time that the search for pairs takes.
constexpr size_t most_suspects = 256;

} // namespace

bool spur_filter::on_static_echo(const point_echo& echo, const slow_band& band) const
{
    return echo.power < strongest_spur * band.static_power(echo.delay, d_layout.oversampling / 2);
}

bool spur_filter::has_frequency(const point_echo& echo, double hz) const
{
    return std::abs(std::abs(echo.doppler_hz) - hz) < d_layout.row_hz / 2;
}

void spur_filter::find_spurs(const std::vector<const point_echo*>& suspects, double time_s)
{
    std::vector<const point_echo*> paired;
    for (const point_echo* one : suspects)
        if (one->doppler_hz > 0 &&
            std::any_of(suspects.begin(), suspects.end(), [&](const point_echo* twin) {
                return twin->doppler_hz < 0 && has_frequency(*twin, one->doppler_hz) &&
                       std::abs(twin->delay - one->delay) < d_layout.oversampling / 2;
            }))
            paired.push_back(one);
    for (const point_echo* one : paired) {
        const auto known = std::find_if(d_spurs.begin(), d_spurs.end(), [&](const spur& other) {
            return has_frequency(*one, other.hz);
        });
        const auto elsewhere = [&](const point_echo* other) {
            return has_frequency(*other, one->doppler_hz) &&
                   std::abs(other->delay - one->delay) > 2 * d_layout.oversampling;
        };
        if (known != d_spurs.end())
            known->seen_s = time_s;
        else if (std::any_of(paired.begin(), paired.end(), elsewhere))
            d_spurs.push_back({one->doppler_hz, time_s});
    }
}

void spur_filter::sift(interval_result& result, double time_s)
{
    // Trees are alike on both sides too, and are left to the clutter's own stages.
    const double slowest_hz = d_layout.row_hz * slow_band::reach / slow_band::fine;
    std::vector<const point_echo*> suspects;
    for (const point_echo& echo : result.echoes)
        if (suspects.size() < most_suspects && std::abs(echo.doppler_hz) > slowest_hz &&
            on_static_echo(echo, result.slow))
            suspects.push_back(&echo);
    find_spurs(suspects, time_s);

    const auto forgotten = [&](const spur& one) { return time_s - one.seen_s > memory_s; };
    d_spurs.erase(std::remove_if(d_spurs.begin(), d_spurs.end(), forgotten), d_spurs.end());
    const auto copied = [&](const point_echo& echo) {
        return std::any_of(d_spurs.begin(), d_spurs.end(),
                           [&](const spur& one) { return has_frequency(echo, one.hz); }) &&
               on_static_echo(echo, result.slow);
    };
    auto& echoes = result.echoes;
    echoes.erase(std::remove_if(echoes.begin(), echoes.end(), copied), echoes.end());
}

} // namespace gr::radcom

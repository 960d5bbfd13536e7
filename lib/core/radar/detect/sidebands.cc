#include "core/radar/detect/sidebands.h"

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
// An image is this much weaker than its mover, and this many range cells from the static echo.
// That of a mover just behind the echo lies as far in front of it, and may be nearly as strong.
constexpr double strongest_image = 0.02, image_cells = 1.6;
// Limbs, which need not be detected themselves, are this much weaker again and this much faster.
constexpr double limb_share = 0.2, limb_mps = 3;

double still_power(const slow_band& band, int delay)
{
    double power = 0;
    for (int channel = 0; channel < band.still.rows(); channel++)
        power += std::norm(cdouble(band.still[channel][delay])) / band.still.rows();
    return power;
}

} // namespace

bool sidebands::on_static_echo(const point_echo& echo, const slow_band& band) const
{
    const int middle = std::lround(echo.delay) - band.first_delay;
    const int reach = std::ceil(d_layout.oversampling / 2);
    for (int delay = std::max(middle - reach, 0); delay <= middle + reach && delay < band.delays;
         delay++)
        if (echo.power < strongest_spur * still_power(band, delay))
            return true;
    return false;
}

bool sidebands::has_frequency(const point_echo& echo, double hz) const
{
    return std::abs(std::abs(echo.doppler_hz) - hz) < d_layout.row_hz / 2;
}

void sidebands::find_spurs(const std::vector<const point_echo*>& suspects, double time_s)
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

void sidebands::remove_images(interval_result& result) const
{
    const slow_band& band = result.slow;
    if (result.limits.phase_noise_deg == 0 || band.delays == 0)
        return;
    int leakage = 0;
    for (int delay = 0; delay < band.delays; delay++)
        leakage = still_power(band, delay) > still_power(band, leakage) ? delay : leakage;
    std::vector<point_echo> kept;
    for (const point_echo& echo : result.echoes) {
        const double cells = (echo.delay - band.first_delay - leakage) / d_layout.oversampling;
        const auto is_source = [&](const point_echo& mover) {
            const double hz = std::abs(std::abs(mover.doppler_hz) - std::abs(echo.doppler_hz));
            const bool reflected =
                cells < -0.2 && mover.doppler_hz * echo.doppler_hz < 0 &&
                mover.delay - echo.delay < 2 * image_cells * d_layout.oversampling;
            const double most = reflected ? 1 : strongest_image, share = echo.power / mover.power;
            return !mover.hint &&
                   ((hz < d_layout.row_hz && share < most) ||
                    (d_layout.range_rate_mps(-hz) < limb_mps && share < limb_share * most));
        };
        if (std::abs(cells) > image_cells || std::none_of(kept.begin(), kept.end(), is_source))
            kept.push_back(echo);
    }
    result.echoes = std::move(kept);
}

void sidebands::sift(interval_result& result, double time_s)
{
    remove_images(result);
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

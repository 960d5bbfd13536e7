#include "core/radar/detect/phase_images.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// An image on the leakage has at most this share of its mover, and lies within this many cells.
constexpr double share_on_leakage = 0.02, leakage_cells = 1.6;
// Limbs, which need not be detected themselves, are this much weaker again and this much faster.
constexpr double limb_share = 0.2, limb_mps = 3;
// The estimate takes in up to half the amplitude of what the canceller has missed of a mover. That
// is never much, so images elsewhere stay under this SNR, and the clearest one under the second.
constexpr double absorbed = 0.25, highest_snr = 100, highest_mirrored_snr = 3000;

double speed_gap_hz(const point_echo& one, const point_echo& other)
{
    return std::abs(std::abs(one.doppler_hz) - std::abs(other.doppler_hz));
}

struct static_echoes {
    const slow_band& band;
    const geometry& layout;
    double leakage = band.leakage_delay();

    // The echo's own noise would count what is left of clutter too.
    double noise_at(double delay) const
    {
        return 1.5 * band.noise[std::clamp<int>(delay - band.first_delay, 0, band.delays - 1)];
    }

    // Whether it is on the leakage, at the mover's speed or its limbs', and weaker than `share`.
    bool on_leakage(const point_echo& echo, const point_echo& mover, double share) const
    {
        const double hz = speed_gap_hz(echo, mover), most = share * mover.power;
        return std::abs(echo.delay - leakage) < leakage_cells * layout.oversampling &&
               ((hz < layout.row_hz && echo.power < most) ||
                (layout.range_rate_mps(-hz) < limb_mps && echo.power < limb_share * most));
    }

    // The image of a mover just behind the leakage lies as far in front, and may be nearly as
    // strong.
    bool in_front(const point_echo& echo, const point_echo& mover) const
    {
        return echo.delay < leakage + 0.1 * layout.oversampling && mover.delay > echo.delay &&
               mover.delay < leakage + leakage_cells * layout.oversampling &&
               mover.doppler_hz * echo.doppler_hz < 0 && on_leakage(echo, mover, 1);
    }

    // The tones repeat after a subpulse, so the image in front of the leakage comes again there.
    // That of the mover's range sidelobe lies on the leakage itself. Noise may add 3 dB.
    bool mirrored(const point_echo& echo, const point_echo& mover) const
    {
        const double mirror = 2 * leakage + layout.subpulse_length - mover.delay;
        return mover.doppler_hz * echo.doppler_hz < 0 && echo.power < 2 * absorbed * mover.power &&
               echo.power < highest_mirrored_snr * noise_at(echo.delay) &&
               (std::abs(echo.delay - mirror) < layout.oversampling ||
                std::abs(echo.delay - leakage) < layout.oversampling / 4);
    }

    // Fainter images of a mover within a subpulse of the leakage, and of its limbs, lie anywhere
    // in that stretch.
    bool scattered(const point_echo& echo, const point_echo& mover) const
    {
        const double end = leakage + layout.subpulse_length;
        return std::max(mover.delay, echo.delay) < end && mover.doppler_hz * echo.doppler_hz < 0 &&
               echo.power < share_on_leakage * mover.power &&
               layout.range_rate_mps(-speed_gap_hz(echo, mover)) < limb_mps;
    }

    // As far behind another static echo as the mover is behind the leakage, and as much weaker.
    bool shifted(const point_echo& echo, const point_echo& mover) const
    {
        const double behind = mover.delay - leakage;
        const double delay =
            echo.delay + (mover.doppler_hz * echo.doppler_hz < 0 ? behind : -behind);
        return std::abs(behind) < layout.subpulse_length &&
               std::abs(delay - leakage) > layout.subpulse_length &&
               echo.power * band.static_power(leakage, 0) <
                   absorbed * mover.power * band.static_power(delay, layout.oversampling);
    }

    bool make_image(const point_echo& echo, const point_echo& mover) const
    {
        const bool same_speed = speed_gap_hz(echo, mover) < layout.row_hz;
        const bool faint = echo.power < highest_snr * noise_at(echo.delay);
        return on_leakage(echo, mover, share_on_leakage) || in_front(echo, mover) ||
               (same_speed && mirrored(echo, mover)) ||
               (faint && (scattered(echo, mover) || (same_speed && shifted(echo, mover))));
    }
};

} // namespace

void remove_phase_images(interval_result& result, const std::vector<point_echo>& on_map,
                         const geometry& layout)
{
    if (result.limits.phase_noise_deg == 0 || result.slow.delays == 0)
        return;
    const static_echoes scene{result.slow, layout};
    std::vector<point_echo> kept;
    for (point_echo& echo : result.echoes)
        if (std::none_of(on_map.begin(), on_map.end(),
                         [&](const point_echo& mover) { return scene.in_front(echo, mover); }) &&
            std::none_of(kept.begin(), kept.end(), [&](const point_echo& mover) {
                return !mover.hint && scene.make_image(echo, mover);
            }))
            kept.push_back(std::move(echo));
    result.echoes = std::move(kept);
}

} // namespace gr::radcom

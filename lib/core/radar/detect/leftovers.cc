#include "core/radar/detect/leftovers.h"

namespace gr::radcom
{
namespace
{

// A radio's filters give a peak shoulders: 12 dB down beside it, and out to this many resolution
// cells. That bounds a Chebyshev filter whose edge is just outside the tones.
constexpr double shoulder_level = 0.06, shoulder_cells = 2.5;
// The canceller leaves a mover's weakest frequencies, which ring along delay at up to -70 dB,
// in the few cells of Doppler that its fit has.
constexpr double far_sidelobe = 1e-7, far_bins = 4;
// The bounds on sidelobes hold on average; this covers twice their amplitude.
constexpr double margin = 4;
// Noise alone leaves up to this many times its mean among the cells of a peak.
constexpr double noise_peak = 4;

// What any target may leave at its own Doppler, relative to its peak.
double always_possible(const mean_pulse& pulse, const doppler_filter& window,
                       const point_target& target, double rows, double bins)
{
    const double cells = rows / pulse.layout.oversampling;
    const bool beside = cells <= shoulder_cells && std::abs(bins) < window.main_lobe();
    const double shoulder = beside ? shoulder_level / std::max(cells * cells, 1.0) : 0;
    if (!pulse.structured())
        return shoulder + far_sidelobe * (std::abs(bins) <= far_bins ? 1 : window.spread(bins));
    // Doppler changes the sidelobes of pulses that are alike, by as much as its turn in a period.
    // They are known to 30 dB at best, and can at worst change sign.
    const double turn = two_pi * target.bins / window.pulses();
    return shoulder + std::min(turn * turn + 1e-3, 4.0) * window.spread(bins) *
                          pulse.envelope(rows - pulse.layout.oversampling);
}

// The most that is left within `rows` of the target, across its main lobe.
double left_at_centre(const mean_pulse& pulse, const doppler_filter& window, const doppler_map& map,
                      const point_target& target, double rows)
{
    const double bins = std::max<double>(window.main_lobe(), 1.5);
    const int first = std::max<int>(std::ceil(target.row - rows), 0);
    float most = 0;
    for (int row = first; row <= target.row + rows && row < pulse.lags; row++)
        for (int bin = std::ceil(target.bins - bins); bin <= target.bins + bins; bin++)
            most = std::max(most, map.power(row, bin));
    return most;
}

} // namespace

bool is_leftover(const mean_pulse& pulse, const doppler_filter& window, const doppler_map& map,
                 double noise, const point_target& target, int row, int bin)
{
    const double rows = std::abs(row - target.row), cells = rows / pulse.layout.oversampling;
    if (cells > 1 && target.power < strong_snr * noise)
        return false;
    const double bins = window.wrapped(bin - target.bins);
    if (cells <= 1 && std::abs(bins) < window.main_lobe())
        return true;
    if (target.power < strong_snr * noise)
        return false;
    const double power = map.power(row, bin);
    // Amplitudes add: a leftover needs only a little noise on top to cross the threshold.
    const auto within = [&](double leftover) {
        return std::sqrt(power) <
               std::sqrt(leftover) + std::sqrt(std::min(noise_peak * noise, leftover));
    };
    if (within(target.power * always_possible(pulse, window, target, rows, bins)))
        return true;

    // What the fit left at the centre shows how imperfect the echo is. That has sidelobes too.
    const double along_delay = std::min(1 / (cells * cells + 1e-9) + pulse.envelope(rows - 1), 1.0);
    const double sidelobe = margin * along_delay * window.spread(bins);
    if (power > sidelobe * target.power)
        return false;
    // The centre must not take in the cell itself, but takes in the shoulders if it can.
    const double core = pulse.layout.oversampling * (cells > shoulder_cells ? 1.5 : 1);
    const double left = left_at_centre(pulse, window, map, target, core) - noise_peak * noise;
    return within(sidelobe * std::max(left, 0.0));
}

} // namespace gr::radcom

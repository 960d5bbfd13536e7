#include "core/radar/field_cfar.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// Noise above the threshold comes in clumps where neighbours correlate. Of its cells along one
// axis, this share are peaks.
double share_of_peaks(double correlation, double pfa)
{
    const double rho = std::min(std::abs(correlation), 0.9999);
    return std::erf(std::sqrt(-std::log(pfa) * (1 - rho) / (1 + rho)));
}

} // namespace

// About a hundred training cells, spaced so that their noise is independent, as the thresholds
// assume.
cfar make_cfar(const echo_field& field, const std::string& method)
{
    const int pulses = field.layout.pulses;
    const int doppler_stride = std::min(field.doppler.main_lobe(), 3);
    const int doppler_reach = std::clamp((pulses / doppler_stride - 1) / 2, 0, 8);
    const int delay_reach = std::clamp(55 / (2 * doppler_reach + 1), 3, 16);
    const int delay_stride =
        std::min<int>(std::ceil(field.layout.oversampling), field.searched / 4);
    return {
        field.searched, pulses, {1, delay_reach, delay_stride}, {1, doppler_reach, doppler_stride},
        method,         0.5};
}

double pfa_per_cell(const echo_field& field, double pfa)
{
    const geometry& layout = field.layout;
    const double angle = M_PI / layout.oversampling;
    const double along_delay = std::sin(angle) / angle * (1 - 1.0 / layout.subpulse_length);
    const double along_doppler = layout.pulses > 1 ? field.doppler.noise_correlation(1) : 0;
    const double peaks = share_of_peaks(along_delay, pfa) * share_of_peaks(along_doppler, pfa);
    return std::min(pfa / peaks, 0.5);
}

} // namespace gr::radcom

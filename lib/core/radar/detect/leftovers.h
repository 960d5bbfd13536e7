#pragma once

#include "core/radar/detect/point_fit.h"

namespace gr::radcom
{

// No real echo is a perfect point: filters colour it, and the target moves. This tells whether a
// cell may be no more than what taking out an ideal point has left of a stronger target.
bool is_leftover(const mean_pulse& pulse, const doppler_filter& window, const doppler_map& map,
                 double noise, const point_target& target, int row, int bin);

// Above this SNR (23 dB) a target's sidelobes reach the noise.
constexpr double strong_snr = 200;

} // namespace gr::radcom

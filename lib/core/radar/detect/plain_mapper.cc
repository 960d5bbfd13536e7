#include "core/radar/detect/plain_mapper.h"

#include <algorithm>
#include <cfloat>

namespace gr::radcom
{

plain_mapper::plain_mapper(const waveform& shape, const delay_doppler_settings& settings)
    : d_layout(shape, settings), d_single(settings.form == "single"),
      d_doppler(d_layout.pulses, settings.window),
      d_filter(d_layout.pulse_length, d_layout.delays, false),
      d_profiles(d_layout.delays, d_single ? max_lanes : d_layout.pulses),
      d_tile(max_lanes * (d_profiles.width() + max_lanes)),
      d_shifted(d_single ? size_t(max_lanes) * d_layout.pulse_length : 0)
{
}

void plain_mapper::map(const interval_view& interval, float* power)
{
    d_single ? map_pulse(interval, power) : map_train(interval, power);
}

void plain_mapper::map_train(const interval_view& interval, float* power)
{
    const int pulses = d_layout.pulses, delays = d_layout.delays;
    const int step = d_tile.size() / max_lanes;
    d_filter.correlate(interval.sent, d_layout.period, interval.echoes[0], d_layout.period, pulses,
                       d_profiles);
    for (int first = 0; first < delays; first += max_lanes) {
        const int count = std::min(max_lanes, delays - first);
        for (int i = 0; i < count; i++)
            d_doppler.power(d_profiles[first + i], d_tile.data() + i * step);
        RADCOM_SIMD(transpose_scaled)(d_tile.data(), step, count, pulses, 1, power + first, delays);
    }
}

// Doppler-shifted copies of the pulse take the place of a train's pulses.
void plain_mapper::map_pulse(const interval_view& interval, float* power)
{
    const int length = d_layout.pulse_length, delays = d_layout.delays;
    for (int first = 0; first < d_layout.rows; first += max_lanes) {
        const int count = std::min(max_lanes, d_layout.rows - first);
        for (int i = 0; i < count; i++) {
            const cdouble step =
                std::polar(1.0, two_pi * d_layout.doppler_hz(first + i) / d_layout.samp_rate);
            cdouble turn = 1;
            for (int n = 0; n < length; n++, turn *= step)
                d_shifted[size_t(i) * length + n] = interval.sent[n] * cfloat(turn);
        }
        d_filter.correlate(d_shifted.data(), length, interval.echoes[0], 0, count, d_profiles);
        for (int i = 0; i < count; i++)
            for (int d = 0; d < delays; d++) {
                const cfloat value(d_profiles[d][i], d_profiles[d][max_lanes + i]);
                power[size_t(first + i) * delays + d] = std::min(std::norm(value), FLT_MAX);
            }
    }
}

} // namespace gr::radcom

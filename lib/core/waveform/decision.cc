#include "core/waveform/decision.h"

#include "core/waveform/modulator.h"

#include <algorithm>

namespace gr::radcom
{

decider::decider(const waveform& shape)
    : d_shape(shape), d_group(std::max(1, cells_per_group / (shape.tones() * shape.tones()))),
      d_points(psk_points(shape.psk_order())),
      d_profit(d_group * shape.tones() * shape.tones() + 2 * max_lanes)
{
}

void decider::decide(const cfloat* correlations, int pulses, uint8_t* symbols)
{
    const int tones = d_shape.tones();
    const decision_plan plan{tones, d_shape.psk_order(), d_shape.permute(), d_points.data(),
                             d_profit.data()};
    for (int first = 0; first < pulses; first += d_group)
        RADCOM_SIMD(decide_pulses)(plan, correlations + first * tones * tones,
                                   std::min(d_group, pulses - first), symbols + 2 * first * tones);
}

} // namespace gr::radcom

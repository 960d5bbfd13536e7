#include "core/comms/decision.h"

#include "core/comms/modulator.h"

namespace gr::radcom
{

decider::decider(const waveform& shape)
    : d_shape(shape), d_points(psk_points(shape.psk_order())),
      d_profit(shape.tones() * shape.tones() + 2 * max_lanes)
{
}

void decider::decide(const cfloat* correlations, uint8_t* symbol)
{
    const decision_plan plan{d_shape.tones(), d_shape.psk_order(), d_shape.permute(),
                             d_points.data(), d_profit.data()};
    RADCOM_SIMD(decide_pulse)(plan, correlations, symbol);
}

} // namespace gr::radcom

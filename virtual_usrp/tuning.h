#pragma once

#include "settings.h"

#include <array>

namespace virtual_usrp
{

//! One transmit or receive channel, as the user has set it.
struct chain {
    double oscillator = 1e9;
    double shift = 0; //!< by the DSP, from the oscillator to the carrier
    double gain_db = 0;
    double bandwidth = 56e6;
    bool dc_tracking = true, iq_tracking = true;
    bool iq_tracking_stopped = false; //!< by a calibration, whatever the user has set
    bool dc_calibrated = false;       //!< with the receiver switched on
    double cycles = 0;                //!< the phase that its synthesizer came up with

    double carrier() const { return oscillator + shift; }
};

struct tuning {
    double clock = 0;
    double rate = 1e6;
    std::array<chain, 2> tx;
    std::array<chain, max_rx_channels> rx;
    size_t tx_channel = 0; //!< the one that reaches the air

    const chain& sender() const { return tx[tx_channel]; }
};

} // namespace virtual_usrp

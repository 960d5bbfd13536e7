#pragma once

#include "signals.h"

namespace virtual_usrp
{

//! What reaches the receive antennas during one step, before it is mixed down and converted.
struct arrival {
    size_t count = 0;
    double index = 0;   //!< of the first sampling instant on the radio's clock
    double seconds = 0; //!< since streaming began
    std::vector<size_t> channels;
    std::vector<std::vector<sample>> samples; //!< for each of those
    bool spike = false;
    std::vector<sample> oscillator; //!< a B210's phase at each sample
};

} // namespace virtual_usrp

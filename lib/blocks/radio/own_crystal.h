#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

// A simulated transmitter's pulses as a receiver with another crystal has them: the sample clock
// and the carrier are both fast by `ppm`, and both wander.
class own_crystal : virtual public gr::block
{
public:
    static std::shared_ptr<own_crystal> make(const waveform& waveform, double ppm,
                                             double allan_deviation, uint64_t seed);
};

} // namespace gr::radcom

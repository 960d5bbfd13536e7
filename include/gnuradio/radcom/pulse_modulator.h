#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

/*!
 * \brief Symbols to constant-envelope pulses, each followed by zeros up to the pulse period.
 *
 * Tags move to the first sample of their pulse, and "tx_eob" to the last sample of its period.
 */
class pulse_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<pulse_modulator>;

    //! \param pri pulse period in samples; 0 is gapless, and none is the waveform's
    static sptr make(const waveform& waveform, std::optional<int64_t> pri = {},
                     double amplitude = 1.0);

    //! Takes effect at the next pulse.
    virtual void set_amplitude(double amplitude) = 0;
    virtual double amplitude() const = 0;
};

} // namespace gr::radcom

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

/*!
 * \brief Packed bytes to symbols, bits_per_pulse bits each, most significant first.
 *
 * A symbol is 2 L bytes: the tone of each subpulse, then the phase digit of each. When the input
 * ends inside a pulse, that pulse is filled with zero bits.
 */
class symbol_mapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<symbol_mapper>;

    static sptr make(const waveform& waveform);
};

} // namespace gr::radcom

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

/*!
 * \brief L x L correlations to the maximum-likelihood symbol.
 *
 * Takes the best phase in each cell, then solves the assignment of tones to subpulses exactly.
 * A cell that is NaN or infinite counts as zero.
 */
class hungarian_demodulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<hungarian_demodulator>;

    static sptr make(const waveform& waveform);
};

} // namespace gr::radcom

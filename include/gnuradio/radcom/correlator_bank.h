#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

/*!
 * \brief Aligned pulses, one stream per antenna, to L x L correlations each.
 *
 * Output item L l + t of a pulse is the correlation of subpulse l with tone t, divided by the
 * subpulse length and combined over the antennas as h^H r. The channel h can also be set by a
 * complex vector on the message port "channel", or in a tag "radcom_channel" on input 0, which
 * holds from its pulse on.
 */
class correlator_bank : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<correlator_bank>;

    /*!
     * \param antennas 1 to 16
     * \param channel h per antenna, or per antenna and tone (tone varies fastest); empty is all
     * ones
     * \param pri pulse period in samples; 0 is gapless, and none is the waveform's
     */
    static sptr make(const waveform& waveform, int antennas = 1,
                     const std::vector<gr_complex>& channel = {}, std::optional<int64_t> pri = {});

    virtual void set_channel(const std::vector<gr_complex>& channel) = 0;
};

} // namespace gr::radcom

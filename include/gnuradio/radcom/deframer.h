#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

/*!
 * \brief Payload symbols, tagged by synchronizer, to PDUs on the message port "pdus".
 *
 * Only packets whose CRC holds come out. The block waits for a slow subscriber, and drops packets
 * for one that has taken none for five seconds. Symbols are hard decisions, so an LDPC frame needs
 * a stronger signal here than in the receiver; one that fails counts among the "crc_failures".
 */
class deframer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<deframer>;

    static sptr make(const waveform& waveform);

    //! "packets", "crc_failures", "corrected_bytes" and "undelivered" so far.
    virtual std::map<std::string, uint64_t> counts() const = 0;
};

} // namespace gr::radcom

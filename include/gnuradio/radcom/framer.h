#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

/*!
 * \brief PDUs and files to the symbols of whole frames, for pulse_modulator.
 *
 * PDUs of 1 to 65535 bytes arrive on the message port "pdus". Their metadata may give "offset",
 * "transfer_size", "transfer_id" and "transfer_check"; otherwise they form one open-ended transfer.
 * A PDU that is malformed, or finds the queue full, is dropped, logged and counted.
 *
 * A restart or unlock() empties the flowgraph's buffers. The frames that had not left this block's
 * are sent again, and so are a file's packets from the last 2^20 samples.
 */
class framer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<framer>;

    /*!
     * \param pri the modulator's pulse period, which decides how a burst must end
     * \param fec "none", "rs" or "ldpc"
     * \param idle fill the time between frames with pseudo-random pulses; otherwise send bursts,
     *             tagged tx_sob and tx_eob
     * \param seed of the idle pulses
     * \param queue_bytes bound on the packets that wait
     */
    static sptr make(const waveform& waveform, std::optional<int64_t> pri = {},
                     const std::string& fec = "none", bool idle = true, uint64_t seed = 0,
                     int64_t queue_bytes = 1 << 24);

    //! Queues one packet. False if the queue had no room for it within timeout_s.
    virtual bool send(const std::vector<uint8_t>& payload, double timeout_s) = 0;

    //! Queues a file as one transfer. It is read through once now, and again as it is sent.
    virtual void send_file(const std::string& path, int64_t packet_size, bool repeat) = 0;

    //! Ends the stream once all that is queued has gone out. After that, packets for another run
    //! may be queued.
    virtual void finish() = 0;

    //! Pulses in a frame with `length` bytes of payload.
    virtual uint64_t frame_pulses(int64_t length) const = 0;

    //! "packets", "bytes" and "pulses" sent; PDUs dropped as "bad_pdus" or for a "full_queue".
    virtual std::map<std::string, uint64_t> counts() const = 0;
};

} // namespace gr::radcom

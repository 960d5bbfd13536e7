#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

/*!
 * \brief Receives another radio's packets, and turns its pulses into a radar's two streams.
 *
 * It takes one stream for each channel. Output 0 is the pulses that were sent, and the others are
 * their echoes, on the transmitter's clock and carrier. The first sample of each unbroken train is
 * tagged "radcom_restart" with its number in the received stream. Packets leave on the message port
 * "pdus", and equalised points on "constellation".
 */
class bistatic_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<bistatic_receiver>;
    static constexpr int max_delay_offset = 16;

    /*!
     * \param pri pulse period in samples; 0 is gapless, and none is the waveform's
     * \param channels receive channels, which share one clock and carrier
     * \param delay_offset the samples by which the earliest path follows the pulse sent. Give the
     * radar the same, and its map begins that far before range 0.
     * \param quiet no warning when a run ends without a frame
     */
    static sptr make(const waveform& waveform, std::optional<double> samp_rate = {},
                     std::optional<double> center_freq = {}, std::optional<int64_t> pri = {},
                     int channels = 1, int delay_offset = 0, bool quiet = false);

    //! For a radio that has been retuned.
    virtual void set_center_freq(double center_freq) = 0;

    //! The link's counts, and "trains", "pulses" and "decoded_pulses" given to the radar.
    virtual std::map<std::string, uint64_t> counts() const = 0;
    //! "hearing" and "locked" (0 or 1), "notched_hz", and, NaN until they are known, "snr_db",
    //! "carrier_offset_hz", "clock_offset_ppm" and "first_path_db".
    virtual std::map<std::string, double> status() const = 0;
};

} // namespace gr::radcom

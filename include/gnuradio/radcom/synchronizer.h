#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

/*!
 * \brief Finds frames and puts out their payload pulses, aligned and gapless, per antenna.
 *
 * Interference, timing, carrier, sample clock, gain and phase are removed. Where there are echoes,
 * the antennas are equalised together into the first output, and the others are zero. What is left
 * of the channel goes to correlator_bank in "radcom_channel" tags, and the header goes to deframer
 * in tags on the first and the last pulse. The message port "constellation" gives the equalised PSK
 * points.
 */
class synchronizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<synchronizer>;

    /*!
     * \param pri pulse period in samples; 0 is gapless, and none is the waveform's
     * \param samp_rate only for the hertz and seconds in the metadata
     */
    static sptr make(const waveform& waveform, std::optional<int64_t> pri = {}, int antennas = 1,
                     std::optional<double> samp_rate = {});

    //! "samples", "headers", "unusable_headers", "cut_frames", "equalised_frames", "bad_values",
    //! "blanked_samples" and "notched_samples" so far.
    virtual std::map<std::string, uint64_t> counts() const = 0;
};

} // namespace gr::radcom

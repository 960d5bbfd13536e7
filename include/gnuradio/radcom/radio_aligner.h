#pragma once

#include <gnuradio/hier_block2.h>
#include <gnuradio/radcom/alignment_status.h>
#include <gnuradio/radcom/radar_settings.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

/*!
 * \brief Starts a radio's transmitter on time, and lines up what it sent with what it receives.
 *
 * Input 0 takes the pulses, and input 1 the radio's samples. Output 0 goes to the
 * radio's sink. Outputs 1 and 2 are the sent and the received stream with the direct path at delay
 * 0, to a fraction of a sample. Samples touched by a fault are left out of them, and the first
 * pulse after the gap is tagged "radcom_restart" with the number of samples since the transmission
 * began. Between bursts (after a "tx_eob" tag) it sends silence.
 *
 * The message input "async_msgs" takes the USRP sink's port of that name.
 */
class radio_aligner : virtual public gr::hier_block2
{
public:
    using sptr = std::shared_ptr<radio_aligner>;
    static constexpr int max_channels = radar_settings::max_channels;

    /*!
     * \param pri pulse period in samples; 0 is gapless, and none is the waveform's
     * \param timed whether the radio has time stamps (gr-uhd) or not (gr-soapy)
     * \param lead_time seconds by which a start is planned ahead. Without time stamps, the radio
     * may take up to twice this to return a sample.
     * \param calibrated_delay the delay in samples to use when no direct path is found
     * \param channels receive channels; each further one adds an input and an output, and all share
     * one delay
     */
    static sptr make(const waveform& waveform, std::optional<double> samp_rate = {},
                     std::optional<int64_t> pri = {}, bool timed = true, double lead_time = 0.2,
                     std::optional<double> calibrated_delay = std::nullopt, int channels = 1);

    virtual alignment_status status() const = 0;
};

} // namespace gr::radcom

#pragma once

#include <gnuradio/sync_block.h>

namespace gr::radcom
{

struct reception_status {
    int64_t samples = 0; //!< per channel
    int64_t overflows = 0;
    int64_t lost_samples = 0;
    int64_t clipped_samples = 0; //!< over all channels
    double peak = 0;             //!< of the real and imaginary parts; full scale is 1
    bool ended = false;
    double recent_peak = 0; //!< over the last eighth to quarter of a second
};

/*!
 * \brief Passes a radio's samples on, and counts overflows and clipping.
 *
 * Overflows are read from the "rx_time" tags, since gr-uhd's messages leave some out.
 */
class receive_monitor : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<receive_monitor>;

    //! \param duration seconds after which the stream ends, lost samples included; 0 is never
    static sptr make(double samp_rate, int channels = 1, double duration = 0);

    //! Ends the stream now. Unlike stopping the flowgraph, this lets later blocks finish their
    //! work.
    virtual void finish() = 0;
    virtual reception_status status() const = 0;
};

} // namespace gr::radcom

#pragma once

#include <gnuradio/radcom/delay_doppler.h>

namespace gr::radcom
{

/*!
 * \brief A delay_doppler that also cancels clutter, detects targets and tracks them.
 *
 * "detections" and "tracks" each get one PDU per interval. It has no payload; its dictionary holds
 * interval, time_s and one vector per column, strongest target first:
 * - detections: range_m, doppler_hz, range_rate_mps, snr_db, delay_samples, power_db, track_id
 * - tracks: id, range_m, range_rate_mps, snr_db, hits, misses
 */
class radar_processor : virtual public delay_doppler
{
public:
    using sptr = std::shared_ptr<radar_processor>;

    static sptr make(const waveform& waveform, const radar_settings& settings = {});

    //! Both take effect at the next interval.
    virtual void set_pfa(double pfa) = 0;
    virtual void set_delay_offset(double samples) = 0;

    //! Detections beyond the 4096 strongest of an interval.
    virtual uint64_t dropped_detections() const = 0;
};

} // namespace gr::radcom

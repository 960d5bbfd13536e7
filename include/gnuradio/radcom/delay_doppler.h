#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/radar_settings.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

/*!
 * \brief Matches every pulse against its own echo, and publishes delay-Doppler maps.
 *
 * Input 0 is the stream sent and input 1 its echo, aligned; gapless pulses start at sample 0. A tag
 * "radcom_restart" on either marks the first sample after a gap; its value is that sample's index
 * in the unbroken stream. An echo shares the gaps of input 0, unless a tag "radcom_gap_marks" says
 * that it marks its own. A tag "rx_freq" on input 1 changes the carrier. After a lock or a restart
 * the block lines its inputs up again, by their strongest path.
 *
 * Each message on "maps" is a PDU of float32 power, row by row. Its dictionary holds interval,
 * time_s, slowest_speed_mps, range_m (one per column), doppler_hz and range_rate_mps (one per row).
 * The block waits for subscribers that fall behind.
 */
class delay_doppler : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<delay_doppler>;

    static sptr make(const waveform& waveform, const delay_doppler_settings& settings = {});

    //! The interval that is open is discarded, since a retune breaks its phase.
    virtual void set_center_freq(double center_freq) = 0;
    virtual double center_freq() const = 0;

    virtual uint64_t intervals() const = 0;
    //! Intervals that a gap, a restart or a retune cut short.
    virtual uint64_t discarded_intervals() const = 0;
    //! Samples that were NaN, infinite or beyond 1e12, and were taken as zero.
    virtual uint64_t bad_samples() const = 0;
    //! A sentence that says why no interval has been mapped; empty once one has.
    virtual std::string why_no_interval() const = 0;
};

} // namespace gr::radcom

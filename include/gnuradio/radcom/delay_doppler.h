#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/radar_settings.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

/*!
 * \brief Matches every pulse against its own echo, and publishes delay-Doppler maps.
 *
 * Input 0 is the stream sent and input 1 its echo, aligned, with the first pulse at sample 0. A tag
 * "radcom_restart" on input 0 marks a pulse's start after a gap; its value is that sample's index
 * in the unbroken stream.
 *
 * Each message on "maps" is a PDU of float32 power, row by row. Its dictionary holds interval,
 * time_s, range_m (one per column), doppler_hz and range_rate_mps (one per row). The block waits
 * for subscribers that fall behind.
 */
class delay_doppler : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<delay_doppler>;

    static sptr make(const waveform& waveform, const delay_doppler_settings& settings = {});

    virtual uint64_t intervals() const = 0;
    //! Intervals that a restart cut short.
    virtual uint64_t discarded_intervals() const = 0;
    //! Samples that were NaN, infinite or beyond 1e12, and were taken as zero.
    virtual uint64_t bad_samples() const = 0;
};

} // namespace gr::radcom

#pragma once

#include <gnuradio/radcom/delay_doppler.h>

namespace gr::radcom
{

/*!
 * \brief A delay_doppler that also cancels clutter, detects targets and tracks them.
 *
 * Inputs 1 to channels are the echoes of a line of antennas.
 *
 * "detections" and "tracks" each get one PDU per interval. It has no payload; its dictionary holds
 * interval, time_s, the limits (phase_noise_deg, blanked_share, floor_rise_db) and one vector per
 * column, strongest target first:
 * - detections: range_m, doppler_hz, range_rate_mps, snr_db, delay_samples, power_db, track_id
 * - tracks: id, range_m, range_rate_mps, snr_db, hits, misses
 *
 * Several channels add angle_deg and angle_std_deg to both, x_m and y_m to tracks, and to
 * detections "amplitudes": complex, a row of channels for each, before calibration.
 *
 * "spectrograms" gets a PDU for each interval with a track or a range in focus: float32 power, a
 * row of range_rate_mps for each of time_s, with track_id, range_m, wavelength_m and the complex
 * echo at each time.
 */
class radar_processor : virtual public delay_doppler
{
public:
    using sptr = std::shared_ptr<radar_processor>;

    static sptr make(const waveform& waveform, const radar_settings& settings = {});

    //! These take effect at the next interval.
    virtual void set_pfa(double pfa) = 0;
    virtual void set_delay_offset(double samples) = 0;
    virtual void set_channel_gains(const std::vector<std::complex<double>>& gains) = 0;
    virtual void set_focus(int64_t track, std::optional<double> range_m = {}) = 0;

    //! Detections beyond the 4096 strongest of an interval.
    virtual uint64_t dropped_detections() const = 0;
    //! Whole intervals that a live radar had no time for.
    virtual uint64_t skipped_intervals() const = 0;
};

} // namespace gr::radcom

#pragma once

namespace gr::radcom
{

//! What a simulated radio, and other users of its band, do to an echo. The defaults do nothing.
//! Amplitudes are those that come with a sent sample of magnitude 1.
struct radio_impairments {
    //! RMS of each of the two synthesizers, flat up to loop_bandwidth_hz and falling beyond.
    double phase_noise_rad = 0;
    double loop_bandwidth_hz = 100e3;
    //! The transmitter's frequency less the receiver's.
    double frequency_error_hz = 0;
    double gain_drift_db_per_s = 0;
    //! The amplifier's output is x (1 - compression |x|^2).
    double compression = 0;
    //! The oscillator's spur lands at lo_offset_hz, and the IQ image is shifted by twice that.
    double spur = 0, image = 0, lo_offset_hz = 0;
    //! Of the converter, whose full scale is 1; 0 is no converter.
    int adc_bits = 0;

    //! A foreign carrier, and bursts of noise for a share of the time, as received.
    double carrier = 0, carrier_hz = 0;
    double burst = 0, burst_share = 0;
};

} // namespace gr::radcom

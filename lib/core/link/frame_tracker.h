#pragma once

#include "core/waveform/correlator.h"
#include "core/waveform/decision.h"
#include "core/link/acquisition.h"

namespace gr::radcom
{

struct frame_quality {
    double start;          // sample of the frame's first pulse
    double snr;            // E/N0 per antenna
    double carrier_offset; // cycles per sample
    double clock_offset;   // positive if the transmitter's clock is the faster
};

// Follows a frame pulse by pulse. Trial decisions steer two separate Kalman filters, for the
// carrier and for the sample clock, and keep the channel and the DC offset up to date.
class frame_tracker
{
public:
    frame_tracker(const waveform& shape, int period, int antennas);

    void start(const acquired_frame& frame);

    // One past the last sample that the next pulse needs, and a sample before its first.
    int64_t reach() const { return d_reader.reach(d_where); }
    int64_t position() const;

    // Reads the next pulse into samples() and its trial decision into symbol(). A known symbol
    // stands in for the decision.
    void step(const sample_history& history, const uint8_t* known = nullptr);

    const cfloat* samples(int antenna) const
    {
        return &d_samples[antenna * d_shape.samples_per_pulse()];
    }
    const byte_string& symbol() const { return d_symbol; }
    const std::vector<cfloat>& channel() const { return d_channel; }
    frame_quality quality() const;

    // The last pulse's chosen cells, equalised.
    void append_constellation(std::vector<cfloat>& points) const;

private:
    // The uncertainty of a ramp, with its slope counted per pulse.
    struct ramp_filter {
        double value_variance, covariance, slope_variance;
        double value_drift, slope_drift;

        void update(ramp& estimate, int period, double error, double error_variance);
        void predict();
    };

    struct leverage {
        double energy, mean_offset, spread;
    };

    cfloat cell(int antenna, int subpulse, int tone) const;
    leverage channel_leverage() const;
    void decide();
    void learn(bool known);
    void track_dc();

    waveform d_shape;
    int d_period, d_antennas;
    pulse_reader d_reader;
    correlator d_correlator;
    decider d_decider;
    std::vector<cfloat> d_points, d_unit_weights, d_weights, d_observed;
    aligned_vector<cfloat> d_samples, d_cells, d_combined;
    byte_string d_symbol;

    alignment d_where, d_origin;
    std::vector<cfloat> d_channel;
    ramp_filter d_carrier_filter{}, d_delay_filter{};
    int d_dc_tone = 0;
    cfloat d_dc_response;
    double d_channel_pulses = 0, d_noise = 0, d_noise_sum = 0, d_energy_sum = 0;
    int64_t d_pulses = 0;
};

} // namespace gr::radcom

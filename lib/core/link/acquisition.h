#pragma once

#include "core/link/coding.h"
#include "core/link/pulse_reader.h"

#include <optional>

namespace gr::radcom
{

struct acquired_frame {
    alignment where;           // of the first pulse; the gain makes the channel's mean power 1
    std::vector<cfloat> gains; // per antenna, the mean over the tones
    double noise;              // N0 / E for a gain of 1, with what echoes add to it
};

// Estimates timing, carrier, clock and channel from a preamble that the search has found.
// The channel is a free gain per antenna and tone, so multipath biases neither carrier nor clock.
class acquisition
{
public:
    acquisition(const waveform& shape, int period, int antennas, const byte_string& preamble);

    // Empty if what lies at `start` is no more like the preamble than noise is.
    std::optional<acquired_frame> estimate(const sample_history& history, int64_t start);

    // How well the preamble goes on after its first `pulses`: about 1 if it does, and 0 for data.
    double continuation(const sample_history& history, int64_t start, int pulses);

private:
    // One subpulse on one antenna, correlated with what was sent.
    struct cell {
        int path;                 // antenna * tones + tone
        double time, tone_offset; // samples from the first pulse's centre; cycles per sample
        cdouble value;
    };

    double measure(const sample_history& history, const alignment& where);
    double fit_channel(double carrier_slope = 0, double delay_slope = 0);
    double noise() const;
    void correct(alignment& where, double carrier_slope, double delay_slope) const;
    std::vector<cdouble> pair_turns(int first_pulse, int end_pulse) const;
    void estimate_from_pairs(alignment& where);
    void refine_slopes(alignment& where);
    double delay_error() const;
    void discount_step(alignment& where) const;
    double settle(const sample_history& history, alignment& where);

    waveform d_shape;
    int d_period, d_antennas, d_pulses;
    pulse_reader d_reader;
    std::vector<cfloat> d_conjugate, d_received;
    std::vector<cell> d_cells; // [pulse][antenna][subpulse]
    std::vector<cdouble> d_channel;
};

} // namespace gr::radcom

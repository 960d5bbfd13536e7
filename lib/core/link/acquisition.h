#pragma once

#include "core/link/preamble_search.h"
#include "core/link/pulse_reader.h"

#include <optional>

namespace gr::radcom
{

struct acquired_frame {
    alignment where;             // of the first pulse; the gain makes the channel's mean power 1
    std::vector<cfloat> channel; // [antenna][tone]
    double channel_pulses;       // the channel is as good as a mean over this many
    double noise;                // variance of one correlation
};

// Estimates timing, carrier, clock and channel from a preamble that the search has found.
// The channel is a free gain per antenna and tone, so multipath biases neither carrier nor clock.
class acquisition
{
public:
    acquisition(const waveform& shape, int period, int antennas, const byte_string& preamble);

    // Empty if there is nothing but zeros.
    std::optional<acquired_frame> estimate(const sample_history& history,
                                           const preamble_candidate& candidate);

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
    void estimate_from_pairs(alignment& where);
    void refine_slopes(alignment& where);
    double delay_error() const;
    double flatten_channel(double variance);
    double settle(const sample_history& history, alignment& where);

    waveform d_shape;
    int d_period, d_antennas, d_pulses;
    pulse_reader d_reader;
    std::vector<cfloat> d_sent, d_received;
    std::vector<cell> d_cells; // [pulse][antenna][subpulse]
    std::vector<cdouble> d_channel;
};

} // namespace gr::radcom

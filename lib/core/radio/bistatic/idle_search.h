// Finds a train that has no frames in it, such as a radar's that has nothing to say.
//
// With no preamble, all that is known is the alphabet. The timing is where one tone holds the most
// of each subpulse's power. The M-th power of an M-PSK point is 1, so raising the tones' phases to
// it leaves only the carrier and the delay (Viterbi and Viterbi, 1983). That needs a strong signal
// on one dominant path, and leaves the phase in doubt by whole PSK steps, which no radar minds.
#pragma once

#include "core/radio/bistatic/pulse_follower.h"

#include <optional>

namespace gr::radcom
{

class idle_search
{
public:
    idle_search(const waveform& shape, int period);

    // The samples that find() reads.
    int64_t span() const;
    // The first few pulses from this sample on, as if a frame had given them.
    std::optional<known_frame> find(const sample_history& history, int64_t first);

private:
    // A subpulse's strongest tone.
    struct cell {
        int tone;
        double time; // of its middle, from the first pulse's start
        cdouble value;
    };

    double read_cells(const cfloat* samples, int pulses, std::vector<cell>& cells);
    std::optional<double> carrier(const cfloat* samples, const std::vector<cell>& cells) const;
    std::optional<known_frame> decide(std::vector<cell> cells, double carrier) const;

    const waveform d_shape;
    const int d_period;
    correlator d_correlator;
    std::vector<cfloat> d_unit_weights;
    aligned_vector<cfloat> d_cells;
};

} // namespace gr::radcom

#pragma once

#include "core/link/carrier_and_clock.h"
#include "core/link/channel_tracker.h"

namespace gr::radcom
{

// Turns one pulse on all antennas into one matrix of correlations, and, once the pulse is decided,
// measures how it differs from what the channel foretold.
class equaliser
{
public:
    virtual ~equaliser() = default;

    // The samples that equalise() reads, counted from the pulse's start.
    virtual int first_sample() const = 0;
    virtual int end_sample() const = 0;

    // Returns cells[subpulse][tone], scaled so that a symbol's log-likelihood is the sum of
    // 2 Re(cell conj(point)) over its subpulses.
    virtual const cfloat* equalise(const sample_history& history, const alignment& where,
                                   const channel_tracker& channel) = 0;
    // The size of a sent cell in this tone, which is also its SNR.
    virtual float cell_size(int tone) const = 0;
    // One antenna's share of the pulse, and a gain per tone, such that correlating with the
    // conjugate gains and summing over the antennas gives the cells up to a scale.
    virtual void share(int antenna, cfloat* samples, cfloat* gains) const = 0;

    // One error per antenna. A symbol that is not `known` is the decision on these cells.
    virtual const pulse_error* compare(const uint8_t* symbol, bool known) = 0;
    // Tells the clock what the last pulse has shown of it.
    virtual void steer(carrier_and_clock& sync) const = 0;
};

// Echoes matter once their power, over the main path's, is 20 dB below the square of half the
// distance between two phases: -23 dB for QPSK, which costs 0.15 dB at the coded threshold.
inline double tolerable_echo(const waveform& shape)
{
    return 0.01 * std::norm(phasor(0.5 / std::max(shape.psk_order(), 4)).imag());
}

} // namespace gr::radcom

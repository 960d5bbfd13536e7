// The two ends of a simulated radio. Both work on one block at a time, in order.
#pragma once

#include <gnuradio/radcom/radio_impairments.h>

#include "core/dsp/splitmix.h"
#include "core/simulation/kernels.h"

#include <vector>

namespace gr::radcom
{

class impaired_radio
{
public:
    // The transmitter reads this many samples on each side of its block.
    static constexpr int reach = 3;

    impaired_radio(double samp_rate, uint64_t seed);

    void set(const radio_impairments& impairments);
    void set_noise_power(double noise_power);

    // What is radiated for these samples.
    void transmit(const cfloat* sent, cfloat* radiated);
    // From the echo at each antenna to its samples, in place.
    void receive(std::vector<std::vector<cfloat>>& channels);

private:
    // Noise through one pole, the loop filter: the spectrum of a locked oscillator.
    struct synthesizer {
        splitmix64 bits;
        float phase = 0;
    };

    void turn(synthesizer& oscillator, cfloat* samples) const;
    void add_noise(double power, cfloat* samples, int count);
    void add_interference(std::vector<std::vector<cfloat>>& channels);
    void convert(cfloat* samples) const;

    const double d_samp_rate;
    radio_impairments d_impairments;
    double d_noise_power = 0;
    splitmix64 d_noise_bits, d_burst_bits;
    synthesizer d_transmitting, d_receiving;
    // At the start of the next block.
    double d_spur_cycles = 0, d_error_cycles = 0, d_carrier_cycles = 0, d_drift_db = 0;
    bool d_in_burst = false;
    double d_until_change = 0; // samples until a burst begins or ends
    std::vector<cfloat> d_scratch;
};

} // namespace gr::radcom

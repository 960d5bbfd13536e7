#pragma once

#include "core/waveform/resampler.h"

namespace gr::radcom
{

// Pulses that follow each other within the time in which a fast car turns its echo half a cycle.
// Sample numbers count from the start of the first.
struct pulse_group {
    int pulses = 0;
    double position = 0; // of sample 0 in the received stream
    std::vector<uint8_t> symbols;
    std::vector<bool> absent; // the transmitter was silent

    // By channel, from sample -margin on, with the carrier's foretold phase `removed`.
    std::vector<aligned_vector<cfloat>> samples;
    int margin = 0;
    line removed;

    int known_pulses = 0; // those from a frame that decoded
    bool fits = false;    // whether they are what the static scene and the clocks foretold
    // At the middle of the group. `rest` is empty if nothing could be measured.
    double cycles = 0, size = 0;
    std::vector<cfloat> rest;
    // Of each pulse, against the scene and with `removed` taken off; 0 where it is not known.
    std::vector<cfloat> gains;
};

} // namespace gr::radcom

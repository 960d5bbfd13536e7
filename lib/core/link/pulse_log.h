#pragma once

#include "core/link/payload_sink.h"

#include <gnuradio/radcom/waveform.h>

#include <functional>

namespace gr::radcom
{

// The pulses of a header or a payload, kept so that they can be decoded again after a slip.
//
// When the phase jumps, the pulses show the jump only up to whole PSK steps: a turn of 60 degrees
// looks like one of -30 with every later digit one too high. Only a CRC can tell which it was.
// A deep fade can leave the same slip behind.
class pulse_log
{
public:
    explicit pulse_log(const waveform& shape);

    // A soft code needs the cells, which are kept as far as memory allows.
    void start(size_t pulses, bool soft);
    void push(const followed_pulse& pulse);
    std::vector<received_pulse> pulses() const;
    // The ratio of powers at the last place where the phase may have slipped; 1 for a fade.
    std::optional<float> last_jump();

    // Undoes the likely slips in turn, a bounded number of them, until `decodes` accepts the
    // pulses. Returns the digits by which the last pulse had slipped.
    std::optional<int> undo_slips(const std::function<bool()>& decodes);

private:
    struct jump {
        size_t pulse;
        float power_ratio;
    };

    void add_fades();
    std::vector<std::vector<int>> likely_slips() const;
    int turn_back(const std::vector<int>& slips, int sign);

    waveform d_shape;
    bool d_keeps_cells = false;
    std::vector<cfloat> d_points, d_cells;
    std::vector<float> d_noise, d_snr;
    byte_string d_symbols;
    std::vector<jump> d_jumps;
};

} // namespace gr::radcom

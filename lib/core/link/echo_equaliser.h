#pragma once

#include "core/link/coding.h"
#include "core/link/echo_window.h"
#include "core/link/equaliser.h"
#include "core/waveform/correlator.h"

namespace gr::radcom
{

// Linear MMSE in the frequency domain, over all antennas at once. With each antenna's spectrum Y,
// channel H and noise density N, over that of the pulses in their band,
//
//     Z = sum(conj(H) Y / N) / (1 + sum(|H|^2 / N))
//
// A tone whose mean of 1 / (1 + sum(|H|^2 / N)) is e comes out with gain 1 - e and variance
// e (1 - e) / L, so its correlations with Z are weighted by L / e. N is taken higher than it
// is, by a margin that the weights take out again.
class echo_equaliser : public equaliser
{
public:
    echo_equaliser(const waveform& shape, int period, int antennas);

    const echo_window& window() const { return d_window; }
    // The channel's tap number `place` is at the aligned delay.
    void start(int place);

    int first_sample() const override { return d_window.first_sample(d_place); }
    int end_sample() const override { return first_sample() + d_window.length(); }
    const cfloat* equalise(const sample_history& history, const alignment& where,
                           const channel_tracker& channel) override;
    float cell_size(int tone) const override;
    void share(int antenna, cfloat* samples, cfloat* gains) const override;
    const pulse_error* compare(const uint8_t* symbol, bool known) override;
    void steer(carrier_and_clock& sync) const override { sync.correct_drift(d_motion); }

private:
    struct antenna_state {
        std::unique_ptr<batch_fft> received; // its input is the window, and its output Y
        aligned_vector<cfloat> channel, tap_errors;
    };

    void weigh_tones();
    void soften(const uint8_t* symbol);
    void hide_unknown_pulses(antenna_state& antenna);

    waveform d_shape;
    int d_period, d_place = 0;
    echo_window d_window;
    correlator d_correlator;
    batch_fft d_taps, d_sent, d_equalised, d_inverse;
    const cfloat* d_pulse; // equalised
    std::vector<antenna_state> d_antennas;
    aligned_vector<cfloat> d_mean_square_error, d_cells;
    std::vector<cfloat> d_points, d_weights;
    std::vector<int> d_first_bins; // of each tone
    byte_string d_symbols;         // the last pulse, and those before it that reach its window
    std::vector<pulse_error> d_errors;
    phase_tilt d_motion;
};

} // namespace gr::radcom

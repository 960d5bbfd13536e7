#pragma once

#include "core/link/acquisition.h"
#include "core/link/echo_window.h"

namespace gr::radcom
{

struct surveyed_echoes {
    int place;                    // the tap at the aligned delay
    std::vector<cfloat> response; // [antenna][tap]
    double doubt;                 // the variance of a tap's error
};

// Finds the impulse response from a preamble, and so whether there are echoes to equalise.
//
// With the spectra X of the sent and Y of the received windows, it is the inverse transform of
// sum(conj(X) Y) / (sum |X|^2 + loading), less the taps that do not stand out from the noise.
class echo_survey
{
public:
    echo_survey(const waveform& shape, int period, int antennas, const byte_string& preamble);

    // Empty if one tap per antenna explains the preamble as well as matters.
    std::optional<surveyed_echoes> survey(const sample_history& history,
                                          const acquired_frame& frame);

private:
    struct antenna_state {
        aligned_vector<cfloat> matched; // sum(conj(X) Y)
        double noise;                   // per bin of Y
    };

    double measure(const sample_history& history, const alignment& first, int place);
    int measure_quietest(const sample_history& history, const acquired_frame& frame);
    const cfloat* unexplained(const antenna_state& antenna, const cfloat* channel,
                              const std::vector<float>& filter);
    std::vector<float> echo_powers(int place);
    int best_place(const std::vector<float>& powers, int measured_place) const;
    void fit_taps(const antenna_state& antenna, cfloat* taps);
    void transform_taps(const cfloat* taps);
    void transform_one_tap(int place);

    echo_window d_window;
    int d_period, d_pulse_length, d_pulses;
    double d_tolerable_echo;
    batch_fft d_forward, d_inverse;
    aligned_vector<cfloat> d_sent, d_scratch;
    std::vector<float> d_sent_power, d_band_filter, d_wide_filter;
    double d_band_power = 0, d_band_noise_gain = 0, d_wide_noise_gain = 0;
    std::vector<antenna_state> d_antennas;
};

} // namespace gr::radcom

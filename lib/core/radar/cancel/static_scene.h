#pragma once

#include "core/radar/cancel/residual.h"

#include <array>

namespace gr::radcom
{

// One channel's leakage and clutter, and the slow drift of the radio's gain and phase over them.
//
// Model: (echo - offset) exp(-drift(t)) = taps * sent, where drift is a complex parabola in time.
// The taps are a least-squares fit, as in ECA (Colone et al., 2009).
class static_scene
{
public:
    static_scene(mean_pulse& pulse, const doppler_filter& window, residual& samples, int channel);

    // Fits the taps to a sample of the pulses.
    void begin();
    // Writes the channel's `still`, and finds the radio's frequency error against it.
    void make_echo();
    // Writes the channel's `left`: its echo without that error, less `still`.
    // Adds to each run's power that of its part in phase with `still`.
    void subtract(float* powers);
    // Fits the taps to the whole interval, from the profiles of all that they left, and takes the
    // rest of the drift out of those.
    void refit(pulse_rows& profiles);

    const profile& taps() const { return d_taps; }
    // The row of the strongest echo, which is mostly the leakage.
    int strongest_row() const;
    const profile& mean_profile() const { return d_profile; }
    // The power of the static echo while a pulse is on.
    double power() const { return d_pulse.power_of(energy(d_profile)); }

private:
    // Of t and of t^2 less its mean, with t in intervals from the middle.
    using drift = std::array<cdouble, 2>;

    std::pair<int, int> offset_look() const;
    void follow_frequency_error();
    cfloat gain(int sample) const;
    drift common_drift(const std::vector<drift>& rows) const;

    mean_pulse& d_pulse;
    const doppler_filter& d_window;
    residual& d_samples;
    int d_channel;
    // The windowed means of t^2, and of the squares of the drift's two terms.
    double d_mean_square = 0;
    std::array<double, 2> d_term_powers{};
    profile d_taps, d_profile;
    // The frequency error, in rows of Doppler.
    double d_turn = 0;
};

// The channel with the strongest static echo.
int loudest(const std::vector<static_scene>& scenes);

} // namespace gr::radcom

#pragma once

#include "core/radar/cancel/residual.h"

#include <array>

namespace gr::radcom
{

// One channel's leakage and clutter, and the slow drift of the radio's gain and phase over them.
//
// Model: (echo - offset) exp(-drift(t)) = taps * sent, where drift is a complex parabola in time.
class static_scene
{
public:
    static_scene(mean_pulse& pulse, const doppler_filter& window, residual& samples, int channel);

    // Fits the taps to a sample of the pulses.
    void begin();
    // Writes the channel's `still` and `left`.
    void subtract();
    // Measures the errors of the taps and the drift in profiles of what was left, and takes the
    // drift's out of them. Returns their power per sample.
    double refit(pulse_rows& profiles);
    // Adds to the error of the taps.
    void correct(const profile& error);
    // Takes the errors into the model.
    void commit();

    const profile& taps() const { return d_taps; }
    // The row of the strongest echo, and the mean profile there.
    int strongest_row() const;
    cdouble profile_at(int row) const { return d_profile[row]; }
    // The power of the static echo while a pulse is on.
    double power() const { return d_pulse.power_of(energy(d_profile)); }

private:
    // Of t and of t^2 less its mean, with t in intervals from the middle.
    using drift = std::array<cdouble, 2>;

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
    profile d_taps, d_profile, d_error;
    drift d_drift{}, d_drift_error{};
    bool d_first_pass = true;
};

// The channel with the strongest static echo.
int loudest(const std::vector<static_scene>& scenes);

} // namespace gr::radcom

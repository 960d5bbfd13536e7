#pragma once

#include "core/radar/cancel/static_scene.h"

namespace gr::radcom
{

// Makes the sent samples what the transmitter's amplifier made of them, so that every later fit
// cancels the distortion along with the echo.
//
// Model: sent + gain (|u|^2 - 1) u, where u is `sent` behind a low-pass filter (a Wiener model).
// The pulses' envelope is constant until that filter rounds off their steps, so the distortion
// depends on it. Its edge and its slope are fitted with the gain, on a few pulses.
class amplifier
{
public:
    amplifier(const mean_pulse& pulse, residual& samples) : d_pulse(pulse), d_samples(samples) {}

    // Returns whether there was enough to matter, and `sent` has changed.
    bool distort(const static_scene& scene, int channel);

private:
    // In cycles per sample: the filter's edge, and the width of its slope.
    struct low_pass {
        double edge, width;
    };
    struct match {
        cdouble gain;
        // The energy that it explains, and its square over its variance.
        double explained, significance;
    };

    void look_at(int samples);
    void subtract_static_echo();
    match try_filter(low_pass filter);
    void remove_linear_part(cfloat* samples);

    const mean_pulse& d_pulse;
    residual& d_samples;
    // The samples that are judged, in the middle of the interval.
    int d_size = 0, d_start = 0;
    const static_scene* d_scene = nullptr;
    int d_channel = 0;
    // Which of their runs are clear of bursts.
    std::vector<float> d_clear;
    // Whitens products with the static echo at a few shifts.
    std::vector<cdouble> d_whitener;
};

} // namespace gr::radcom

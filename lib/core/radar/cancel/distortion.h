#pragma once

#include "core/radar/cancel/static_scene.h"

#include <optional>

namespace gr::radcom
{

// What the radio makes of the static echo that no filter on the sent samples can: the third-order
// product of its amplifier, and the mirror images of its mixers, wherever an LO offset puts them.
class distortion
{
public:
    distortion(mean_pulse& pulse, const doppler_filter& window, residual& samples,
               const std::vector<static_scene>& scenes);

    // A few pulses tell whether each matters beside `noise`, a power per sample.
    bool present(double noise) { return compressed(noise) || image_cycles(noise); }
    void remove(double noise);

private:
    bool compressed(double noise);
    void remove_cubic();
    std::optional<double> image_cycles(double noise);
    double refined(double cycles);
    void remove_image(double cycles);
    void subtract(int channel, residual::stream& echo, cfloat scale);

    mean_pulse& d_pulse;
    const doppler_filter& d_window;
    residual& d_samples;
    const std::vector<static_scene>& d_scenes;
    // The samples that are judged: a power of two of them, in the middle.
    int d_look_size, d_look_start;
    batch_fft d_fft;
    std::vector<float> d_cubic_filters;
};

} // namespace gr::radcom

#pragma once

#include "core/radar/cancel/static_scene.h"

#include <optional>

namespace gr::radcom
{

// The mirror images that the two mixers make of the static echo, wherever an LO offset puts them.
//
// Model: a filter on conj(sent) times a tone (widely linear cancellation; Korpi et al., 2014).
class mirror_images
{
public:
    mirror_images(mean_pulse& pulse, const doppler_filter& window, residual& samples,
                  const std::vector<static_scene>& scenes);

    // A few pulses tell whether one matters beside `noise`, a power per sample.
    bool present(double noise) { return image_cycles(noise).has_value(); }
    // Returns whether there was one.
    bool remove(double noise);

private:
    std::optional<double> image_cycles(double noise);
    double refined(double cycles);
    void remove_image(double cycles);

    mean_pulse& d_pulse;
    const doppler_filter& d_window;
    residual& d_samples;
    const std::vector<static_scene>& d_scenes;
    // The samples that are judged: a power of two of them, in the middle.
    int d_look_size, d_look_start;
    batch_fft d_fft;
};

} // namespace gr::radcom

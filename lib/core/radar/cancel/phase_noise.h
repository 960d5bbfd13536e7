#pragma once

#include "core/radar/cancel/static_scene.h"

#include <optional>

namespace gr::radcom
{

// Takes out what the two synthesizers' phase noise makes of the static echo. Its level and its
// bandwidth are measured in each interval, and all channels share one estimate of each phase.
//
// Each phase is taken to be a first-order process, as behind a loop filter, and both to be alike.
class phase_noise
{
public:
    phase_noise(const mean_pulse& pulse, residual& samples,
                const std::vector<static_scene>& scenes);

    // Returns whether there is enough to matter beside `noise`, a power per sample.
    bool measure(double noise);
    // Of each synthesizer; 0 if there was too little to measure.
    double rms_deg() const;

    void remove();
    // The estimate absorbs up to half of whatever else is left, along the leakage. After remove(),
    // this is that share for each row, and the leakage's unit vector across the channels.
    double absorbed(int row) const;
    const std::vector<cfloat>& direction() const { return d_direction; }
    // The noise per sample that remove() found beneath the phase noise.
    double noise() const;

private:
    struct looks {
        std::vector<int> starts;
        int length;
    };

    looks choose_looks() const;
    std::optional<double> mean_square_change(const looks& where, int lag) const;
    double far_power(int channel) const;
    void prepare();
    void learn_noise();
    void probe_absorption();
    phase_job make_job(bool may_iterate);
    void aim(phase_job& job, int first_kept);

    const mean_pulse& d_pulse;
    residual& d_samples;
    const std::vector<static_scene>& d_scenes;
    std::optional<lane_workspace> d_workspace;
    // Of each synthesizer: the variance of its phase, and of that phase's step in one sample.
    double d_variance = 0, d_step_variance = 0;
    int d_leakage_row = 0;
    std::vector<double> d_noise, d_far_powers;
    std::vector<std::vector<cfloat>> d_responses;
    std::vector<phase_channel> d_channels;
    std::vector<cfloat> d_direction;
    aligned_vector<cfloat> d_trial;
    std::vector<double> d_absorbed; // at 0, 1, 2, 4, 8, ... samples from the leakage
};

} // namespace gr::radcom

#pragma once

#include "core/radar/cancel/residual.h"

#include <optional>

namespace gr::radcom
{

// Takes other transmitters out of what is left of the echo: carriers by a notch, and bursts by
// weights. On the echo itself, either would chop the leakage and spread it over the map.
class interferers
{
public:
    interferers(const mean_pulse& pulse, residual& samples);

    // For static_scene::subtract() to fill, while it has the samples in the cache.
    float* empty_powers();
    // Returns whether they had much of the power.
    bool notch_carriers(int sweep);
    // Returns whether there are bursts enough to matter.
    bool find_bursts();
    void blank_bursts();
    // After another stage has taken something out.
    void measure_again();

    // What was found may be the beats of movers that a fit of this power has left.
    bool may_be_beats(double fitted) const;
    double blanked_share() const { return d_blanked_share; }
    // The power per sample between bursts, not counting phase noise: over the whole period, and in
    // its quietest part.
    double noise() const { return d_noise; }
    double quietest_noise() const { return d_quietest_noise; }

private:
    std::pair<int, int> known_runs() const;
    void measure_powers(int first_run, int end_run);
    void find_usual_powers(float end_error);
    void measure_noise();

    const mean_pulse& d_pulse;
    residual& d_samples;
    std::optional<line_notch> d_notch, d_wide_notch;
    // A cell holds the runs at one place in the period, in one segment of the interval.
    int d_places, d_segments;
    std::vector<int> d_cells;
    // By run.
    std::vector<float> d_powers, d_smoothed, d_usual, d_weights;
    double d_found_share = 0, d_blanked_share = 0, d_noise = 0, d_quietest_noise = 0;
};

} // namespace gr::radcom

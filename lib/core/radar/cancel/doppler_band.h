#pragma once

#include "core/radar/cancel/spline_fit.h"
#include "core/radar/cancel/static_scene.h"

namespace gr::radcom
{

// Everything that one channel shows within a band of Doppler, as one filter that changes in time.
//
// Model: echo = (sent times a tone) through taps that are cubic splines over the pulses. The
// profiles are summed into the splines' knots, and all iteration happens on that small array.
class doppler_band
{
public:
    // Powers per sample while a pulse is on.
    struct outcome {
        double power = 0;
        // What the fit is expected to have got wrong.
        double error = 0;
        // The most that moves at one delay, far from where the model has more.
        double newly_found = 0;
    };

    // The bands of all channels take turns with one `splines`.
    explicit doppler_band(spline_fit& splines);

    // Forgets the model. The centre is in cycles per sample.
    void start(double cycles);
    double cycles() const { return d_cycles; }

    // Sums the profiles of what is left into the knots, and returns the energy at each delay.
    std::vector<float> measure(pulse_rows& profiles);
    // Fits what was measured. If phase noise is still in it, give the scene that it rides on.
    outcome fit(const static_scene* under_phase_noise);
    // Takes that fit out of the profiles, so that no other band takes the same.
    void withdraw(pulse_rows& profiles);
    // Takes it into the model, and adds its echo to `still`.
    void commit(residual& samples, int channel);
    // Adds the model to the profiles as the mean pulse would show it, and fills their gaps.
    void restore(pulse_rows& profiles);

private:
    row_block knots_of(pulse_rows& rows) const;
    row_block pulses_of(pulse_rows& profiles) const;
    // The band's tone at each pulse, times `constant` + `weighted` times its weight.
    std::vector<cfloat> factors(float constant, float weighted) const;
    double newly_found(int last_knot);
    outcome judge(double error_energy);
    void colour_fit();
    // The sidelobes of pulses that are alike reach every delay, and leave no ends apart.
    bool has_ends() const { return d_cycles == 0 && !d_pulse.structured(); }
    void set_ends_aside();
    void add_ends_to_fit();
    void add_fit_to_model();

    spline_fit& d_splines;
    const mean_pulse& d_pulse = d_splines.pulse;
    // The transform along delay, with its room at each end for a filter's tails, and for a pulse.
    lane_workspace d_workspace;
    const int d_tail, d_piece;
    double d_cycles = 0;
    // Along delay: what whitens the noise, and what turns a whitened fit into taps and profiles.
    std::vector<float> d_whiten, d_to_taps, d_to_profile;
    // Profiles at the knots, and the spectra of the filters that give the fit.
    pulse_rows d_fit, d_model;
    large_vector<cfloat> d_spectra;
    // The energy that moves at each delay, in the whitened fit and at most in the model.
    std::vector<float> d_moving, d_moved;
    // The part of the mean profile at the first and the last delays.
    profile d_ends;
    bool d_with_slope = false, d_coloured = false, d_has_model = false, d_withdrawn = false;
};

} // namespace gr::radcom

// Follows each antenna's impulse response and noise from pulse to pulse.
//
// Each tap has a Kalman filter of its value h and its change per pulse s:
//
//     s' = s - pace h + v,   h' = h + s' + w
//
// The pace, sum |s|^2 / sum |h|^2, is the mean square of the Doppler shifts in radians per pulse.
// The walks v and w grow with the tap's power, so a strong tap is followed closely and an empty one
// adds next to no noise. A tap whose errors keep one sign has its doubts (variances) raised, which
// is how a new path is found. Taps that the pulse cannot tell apart share out their errors, but no
// covariance is kept between taps.
#pragma once

#include "core/dsp/fft.h"

#include <optional>

namespace gr::radcom
{

// How a decided pulse differs, on one antenna, from what the channel foretold. Correlations and
// energies are over the pulse's length, so that a pulse through a gain of 1 has energy 1.
struct pulse_error {
    const cfloat* taps; // the residual's correlation with the pulse at each tap, padded with zeros
    float energy;       // of the foretold pulse
    cfloat overlap;     // the residual's correlation with the foretold pulse
    float noise;        // the variance of one of `taps`, measured on this pulse: N0 / E
    float freedom;      // the number of complex values that `noise` is a mean of
    float blur = 1;     // how many times wrong decisions have raised the variance of `taps`
};

// The pulse's autocorrelation, at a lag where it matters.
struct tap_coupling {
    int lag;
    float size;
    cfloat value;
};

// Each array has a pair of floats per tap, and zeros around it as far as any coupling reaches.
struct tap_filters {
    int count;
    cfloat *value, *slope, *doubt, *covariance, *slope_doubt;
    cfloat *level, *bias;                    // the recent peak of the power; the mean error
    cfloat *inverse_total, *solved, *change; // scratch
};

struct tap_update {
    const cfloat* errors; // null for a pulse that teaches nothing
    float noise, pace;
    float empty; // a tap whose level and doubt are below this is taken for zero
    float turn;  // radians per pulse to take out of the slopes
    const tap_coupling* couplings;
    int coupling_count;
};

struct tap_sums {
    float energy, speed, doubt; // |h|^2, |s|^2 and the variance of h
    float spin;                 // Im(conj(h) s)
    float moved;                // Im(conj(h) h') from before the update to after the prediction
};

// Learns from one pulse and foretells the next.
RADCOM_SIMD_DECLARE(tap_sums advance_taps(const tap_filters& filters, const tap_update& update))

class channel_tracker
{
public:
    struct lesson {
        float noise = 1;           // the pulse's noise over the usual; 1 unless it stands out
        float snr = 0;             // E/N0 over all antennas, as foretold
        std::optional<float> step; // the ratio of powers, if the gain or phase has just jumped
        double turn = 0;           // radians per pulse that the carrier is to take over
        bool trusted = false;      // whether the pulse was learned from as usual
    };

    explicit channel_tracker(int antennas);

    // `response` is [antenna][tap], with errors of variance `doubt` where it is not zero.
    void start(const std::vector<cfloat>& response, double doubt, double noise,
               std::vector<tap_coupling> couplings = {});
    // From one tap to many, of which it becomes number `place`.
    void widen(int taps, int place, std::vector<tap_coupling> couplings);

    // As foretold for the next pulse.
    const cfloat* taps(int antenna) const { return d_antennas[antenna].filters.value; }
    float noise(int antenna) const { return d_antennas[antenna].noise; }

    // One error per antenna.
    lesson learn(const pulse_error* errors);
    // Passes over a pulse that can teach nothing.
    lesson coast();
    void scale(cfloat factor);

    // Since the start: the mean E/N0 per antenna, and how far the channel has turned in radians.
    double snr() const;
    double turned() const { return d_turned; }

private:
    struct antenna_state {
        aligned_vector<cfloat> memory;
        tap_filters filters;
        float noise, pulse_noise;
        tap_sums sums;
    };

    void allocate(int taps, std::vector<tap_coupling> couplings);
    float weigh_noise(const pulse_error* errors);
    std::optional<cfloat> find_step(const pulse_error* errors) const;
    double advance(const pulse_error* errors);

    std::vector<antenna_state> d_antennas;
    std::vector<tap_coupling> d_couplings;
    int d_noise_pulses = 0;
    int64_t d_since_step = 0;
    double d_pace = 0, d_turn = 0, d_turned = 0, d_usual_energy = 0, d_energy_sum = 0,
           d_noise_sum = 0;
};

} // namespace gr::radcom

// The static scene between the two radios: an impulse response for each channel.
//
// It serves twice. Its inverse, a linear MMSE equaliser, lets every pulse be decided. And with the
// spectra S of a decided pulse and Y of its samples, the residual R = Y - H S says how the scene H
// has turned, grown and moved: by least squares, R = (gain - 1) H S - 2 pi j f delay H S + movers.
#pragma once

#include "core/dsp/fft.h"
#include "core/waveform/modulator.h"

#include <memory>

namespace gr::radcom
{

// How a group of pulses differs from the static scene.
struct scene_change {
    cdouble gain;
    double delay = 0;                             // samples late
    double gain_variance = 0, delay_variance = 0; // the first is that of each part of the gain
    double size = 0;                              // |gain|, on a scale that lasts
    std::vector<cfloat> rest;                     // [channel][tap]: what gain does not explain
};

class scene_response
{
public:
    scene_response(const waveform& shape, int period, int channels, int taps);

    int taps() const { return d_taps; }
    // A pulse's window begins lead() samples before it arrives by tap 0. The lead is zero unless
    // the echoes of one pulse reach into the next.
    int lead() const { return d_lead; }
    int window() const { return d_window; }

    // [channel][tap], as known from so many pulses; empty for no knowledge.
    void start(const std::vector<cfloat>& response = {}, double pulses = 0, double noise = 0);
    const std::vector<cfloat>& response() const { return d_response; }
    // Per sample and channel.
    double noise() const { return d_noise; }
    // A pulse's energy over the noise density, on all channels.
    double snr() const;

    // For each pulse in turn: read(), equalised() if it is wanted, and compare().
    void read(const cfloat* const* windows);
    // The pulse at unit size. It may be read up to `slack` samples early or late.
    const cfloat* equalised();
    static constexpr int slack = 8;
    // `symbol` is this pulse's, and `earlier` of them lie before it in memory. Returns the pulse's
    // gain against the scene, or 0 if a burst has hit it.
    cfloat compare(const uint8_t* symbol, int earlier);

    // For each group of pulses: measure(), and remember() unless it is to be ignored.
    scene_change measure();
    void remember(const scene_change& change);
    // Moves the response towards the mean of what was remembered, forgetting over `memory` pulses.
    void learn(double memory);
    // Takes all that was compared for the response, with no change of gain or delay.
    void learn_outright();

private:
    struct channel_state {
        std::unique_ptr<batch_fft> heard;
        aligned_vector<cfloat> spectrum, equaliser, residual, noise;
        std::vector<float> trust; // in each bin: 1 unless a carrier lies there
        aligned_vector<cfloat> cross,
            remembered; // sums of conj(S) R, over a group and since learn()
    };

    int observed() const { return d_lead ? d_period : d_window; }
    float subtract_scene(channel_state& channel);
    void step_by(double share);
    void transform_response();
    void find_carriers(channel_state& channel) const;
    void design_equaliser();
    const cfloat* inverse_of(const cfloat* spectrum);

    waveform d_shape;
    int d_period, d_taps, d_lead, d_window, d_bins;
    modulator d_modulator;
    batch_fft d_sent, d_forward, d_inverse;
    std::vector<channel_state> d_channels;
    std::vector<cfloat> d_response;
    std::vector<float> d_frequencies, d_pulse_power;
    aligned_vector<cfloat> d_power, d_remembered_power;           // sums of |S|^2, likewise
    double d_weight = 0, d_weighted_noise = 0, d_least_noise = 0; // over the group
    double d_noise = 0, d_energy = 0, d_centre = 0, d_scale = 1;
    double d_learned_pulses = 0, d_remembered_pulses = 0, d_remembered_gain = 0;
    double d_measured_pulses = 0;
};

} // namespace gr::radcom

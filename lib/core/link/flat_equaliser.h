#pragma once

#include "core/link/equaliser.h"
#include "core/waveform/correlator.h"

namespace gr::radcom
{

// For one path to each antenna, where the channel is one tap h. The cells are the sum over the
// antennas of conj(h) times the correlations, over their noise variance: the exact likelihood.
class flat_equaliser : public equaliser
{
public:
    flat_equaliser(const waveform& shape, int antennas);

    void start();
    // Whether the tones' gains have come to differ by more than noise explains, and enough to
    // matter.
    bool outgrown() const { return d_outgrown; }

    int first_sample() const override { return 0; }
    int end_sample() const override { return d_shape.samples_per_pulse(); }
    const cfloat* equalise(const sample_history& history, const alignment& where,
                           const channel_tracker& channel) override;
    float cell_size(int) const override { return d_cell_size; }
    void share(int antenna, cfloat* samples, cfloat* gains) const override;
    const pulse_error* compare(const uint8_t* symbol, bool known) override;
    void steer(carrier_and_clock& sync) const override { sync.correct_delay(d_tilt); }

private:
    struct antenna_state {
        aligned_vector<cfloat> samples, cells, tap_error;
        std::vector<cfloat> ripple; // the mean by which each tone differs from all
        cfloat gain;
        float weight = 0, cell_energy = 0;
    };

    waveform d_shape;
    pulse_reader d_reader;
    correlator d_correlator;
    double d_tolerable_echo;
    std::vector<cfloat> d_points, d_unit_weights, d_observed;
    std::vector<float> d_offsets;
    float d_mean_square_offset = 0;
    std::vector<antenna_state> d_antennas;
    std::vector<pulse_error> d_errors;
    aligned_vector<cfloat> d_cells;
    float d_cell_size = 0;
    phase_tilt d_tilt;
    bool d_outgrown = false;
};

} // namespace gr::radcom

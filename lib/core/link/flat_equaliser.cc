#include "core/link/flat_equaliser.h"

#include "core/link/equaliser_kernels.h"
#include "core/waveform/modulator.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

// Beyond this margin, under one decision in 1,000 is wrong.
constexpr float certain_margin = 12;
// Below this the errors are mostly noise, and scaling them up any further would only add more.
constexpr float least_seen = 0.3f;

constexpr float ripple_memory_pulses = 32;
// Times what noise leaves in the ripple.
constexpr float ripple_significance = 4.0f;

// A decided phase is never off by more than half a PSK step, so in noise the errors show only a
// share of a small turn: the slope of a sawtooth, smoothed by the noise on a cell of this SNR.
float share_of_turn_seen(const std::vector<cfloat>& points, float snr)
{
    if (points.size() == 1)
        return 1;
    // From a point to its decision's edge, in variances of the noise across it.
    const float margin = snr * (1 - points[1].real());
    if (!(margin < certain_margin))
        return 1;
    const float first = std::exp(-float(M_PI * M_PI / 2) / (margin + 1e-3f));
    const float fourth = first * first * first * first;
    return std::clamp(2 * (first - fourth + first * fourth * fourth), least_seen, 1.0f);
}

} // namespace

flat_equaliser::flat_equaliser(const waveform& shape, int antennas)
    : d_shape(shape), d_reader(shape), d_correlator(shape), d_tolerable_echo(tolerable_echo(shape)),
      d_points(psk_points(shape.psk_order())), d_unit_weights(shape.tones(), 1.0f),
      d_observed(shape.tones()), d_antennas(antennas), d_errors(antennas),
      d_cells(shape.tones() * shape.tones())
{
    for (int tone = 0; tone < shape.tones(); ++tone) {
        d_offsets.push_back(d_reader.tone_offset(tone));
        d_mean_square_offset += d_offsets.back() * d_offsets.back() / shape.tones();
    }
    for (antenna_state& each : d_antennas) {
        each.samples.resize(shape.samples_per_pulse());
        each.cells.resize(d_cells.size());
        each.tap_error.resize(max_lanes);
    }
}

void flat_equaliser::start()
{
    for (antenna_state& each : d_antennas)
        each.ripple.assign(d_shape.tones(), 0);
    d_outgrown = false;
}

const cfloat* flat_equaliser::equalise(const sample_history& history, const alignment& where,
                                       const channel_tracker& channel)
{
    d_cell_size = 0;
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna) {
        antenna_state& each = d_antennas[antenna];
        d_reader.read(history, antenna, where, 0, each.samples.size(), each.samples.data());
        d_correlator.correlate(each.samples.data(), d_unit_weights.data(), false,
                               each.cells.data());
        each.gain = *channel.taps(antenna);
        each.weight = 1 / (channel.noise(antenna) * d_shape.tones());
        each.cell_energy =
            RADCOM_SIMD(combine_cells)(each.cells.data(), each.weight * std::conj(each.gain),
                                       d_cells.size(), antenna > 0, d_cells.data());
        d_cell_size += each.weight * std::norm(each.gain);
    }
    return d_cells.data();
}

void flat_equaliser::share(int antenna, cfloat* samples, cfloat* gains) const
{
    const antenna_state& each = d_antennas[antenna];
    const float size = std::sqrt(std::norm(each.gain)) + 1e-20f;
    RADCOM_SIMD(scale_samples)(each.samples.data(), std::conj(each.gain) / size,
                               each.samples.size(), samples);
    float weights = 0;
    for (const antenna_state& other : d_antennas)
        weights += other.weight;
    std::fill_n(gains, d_shape.tones(), size * each.weight * d_antennas.size() / weights);
}

const pulse_error* flat_equaliser::compare(const uint8_t* symbol, bool known)
{
    const int tones = d_shape.tones();
    const float freedom = tones * tones - 1;
    const float seen = known ? 1 : share_of_turn_seen(d_points, d_cell_size);
    // The decisions also keep the errors small, which takes back about a third.
    const float blur = std::max(0.7f / (seen * seen), 1.0f);
    float ripple = 0;
    d_tilt = {};
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna) {
        antenna_state& each = d_antennas[antenna];
        cfloat mean = 0, tilted = 0;
        for (int subpulse = 0; subpulse < tones; ++subpulse) {
            const int tone = symbol[subpulse];
            const cfloat observed =
                each.cells[subpulse * tones + tone] * std::conj(d_points[symbol[tones + subpulse]]);
            d_observed[tone] = observed;
            mean += observed;
            tilted += observed * d_offsets[tone];
        }
        mean /= tones;
        // Every cell that the symbol leaves empty is a sample of the noise.
        const float noise =
            std::max(each.cell_energy - tones * std::norm(mean), 0.0f) / (freedom * tones);
        const cfloat overlap = (mean - each.gain) * std::conj(each.gain);
        const float unseen_turn = (1 / seen - 1) * overlap.imag() / (std::norm(each.gain) + 1e-20f);
        each.tap_error[0] = mean - each.gain * cfloat(1, -unseen_turn);
        d_errors[antenna] = {
            each.tap_error.data(), std::norm(each.gain), overlap, noise, freedom, blur};

        // A pulse that is mostly noise counts for less, in the delay and in the ripple.
        const float weight = std::min(each.weight, 2 / (noise * tones + 1e-30f));
        const float power = weight / blur * tones * std::norm(each.gain);
        d_tilt.power += power;
        d_tilt.power_ff += power * d_mean_square_offset;
        d_tilt.turn_f += weight / (blur * seen) * (tilted * std::conj(each.gain)).imag();

        const float rate = weight / each.weight / ripple_memory_pulses;
        float energy = 0;
        for (int tone = 0; tone < tones; ++tone)
            energy += std::norm(each.ripple[tone] +=
                                rate * (d_observed[tone] - mean - each.ripple[tone]));
        ripple += each.weight * energy;
    }
    // A few more than the tones, since an energy of few terms has a long tail.
    const float from_noise = (d_antennas.size() * (tones - 1) + 2) / (2 * ripple_memory_pulses);
    // Decisions that can hardly hold one tap would lead many astray.
    d_outgrown = seen > least_seen &&
                 ripple > ripple_significance * from_noise + d_tolerable_echo * tones * d_cell_size;
    return d_errors.data();
}

} // namespace gr::radcom

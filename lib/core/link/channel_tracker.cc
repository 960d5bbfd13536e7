#include "core/link/channel_tracker.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// Rounding, and the limit beyond which a pulse teaches nothing, for a channel that began at 1.
constexpr float least_noise = 1e-8f, most_power = 1e6f;
constexpr int noise_memory_pulses = 16;

// The first doubts, over a tap's power. A preamble may lie in a fade, where the channel changes by
// a quarter of itself in a pulse.
constexpr float first_value_doubt = 0.1f;
constexpr float first_slope_doubt = 0.06f;
constexpr float first_level_lent = 0.3f;
// That of 1 kHz of Doppler spread at the default period.
constexpr double first_pace = 0.004;

// A step is this many variances from the foretold gain, which noise is once in 10^6 pulses, and so
// far from it that the filters would lose pulses in catching up.
constexpr double step_significance = 14.0;
constexpr double least_step = 0.25;
// A step within a pulse is whole only in the next. Jumps sooner after that are a deep fade.
constexpr int step_pulses = 2, pulses_between_steps = 6;

// The carrier takes a turn over quickly, since the taps foretell a straight line and not a circle.
// The energy is remembered for longer than a fade lasts.
constexpr double carrier_memory_pulses = 8.0;
constexpr double energy_memory_pulses = 64;
constexpr double pace_memory_pulses = 16.0;
// That of 2.5 kHz of Doppler spread at the default period.
constexpr double max_pace = 0.02;

// An empty tap is below both. The second keeps the channel through a spell of interference.
constexpr float empty_over_noise = 0.1f, empty_over_energy = 0.003f;

constexpr cfloat* tap_filters::* arrays[] = {&tap_filters::value,       &tap_filters::slope,
                                             &tap_filters::doubt,       &tap_filters::covariance,
                                             &tap_filters::slope_doubt, &tap_filters::level,
                                             &tap_filters::bias,        &tap_filters::inverse_total,
                                             &tap_filters::solved,      &tap_filters::change};

} // namespace

channel_tracker::channel_tracker(int antennas) : d_antennas(antennas) {}

void channel_tracker::allocate(int taps, std::vector<tap_coupling> couplings)
{
    d_couplings = std::move(couplings);
    const int margin = d_couplings.empty() ? 0 : padded(2 * d_couplings.back().lag) / 2;
    const int stride = padded(2 * taps) / 2 + margin;
    for (antenna_state& each : d_antennas) {
        each.memory.assign(margin + std::size(arrays) * stride, 0);
        each.filters.count = taps;
        for (size_t i = 0; i < std::size(arrays); ++i)
            each.filters.*arrays[i] = &each.memory[margin + i * stride];
    }
}

void channel_tracker::start(const std::vector<cfloat>& response, double doubt, double noise,
                            std::vector<tap_coupling> couplings)
{
    const int taps = response.size() / d_antennas.size();
    allocate(taps, std::move(couplings));
    const cfloat* next = response.data();
    for (antenna_state& each : d_antennas) {
        const tap_filters& f = each.filters;
        each.noise = each.pulse_noise = noise + least_noise;
        each.sums = {};
        for (int tap = 0; tap < taps; ++tap) {
            f.value[tap] = *next++;
            f.level[tap] = cfloat(1, 1) * std::norm(f.value[tap]);
        }
        for (int tap = 0; tap < taps; ++tap) {
            const cfloat own = cfloat(1, 1) * float(f.value[tap] == cfloat{} ? 0 : doubt);
            cfloat level = f.level[tap];
            for (const tap_coupling& one : d_couplings)
                level +=
                    first_level_lent * one.size * (f.level[tap - one.lag] + f.level[tap + one.lag]);
            f.doubt[tap] = own + first_value_doubt * level;
            f.slope_doubt[tap] = first_slope_doubt * (own + level);
            each.sums.doubt += f.doubt[tap].real();
        }
    }
    d_noise_pulses = 0;
    d_since_step = pulses_between_steps;
    // Echoes and motion come together, and one path is mostly a still one.
    d_pace = taps > 1 ? first_pace : 0;
    d_turn = d_turned = d_usual_energy = d_energy_sum = d_noise_sum = 0;
}

void channel_tracker::widen(int taps, int place, std::vector<tap_coupling> couplings)
{
    std::vector<cfloat> old;
    for (const antenna_state& each : d_antennas)
        for (const auto array : arrays)
            old.push_back(*(each.filters.*array));
    allocate(taps, std::move(couplings));
    auto next = old.begin();
    for (antenna_state& each : d_antennas)
        for (const auto array : arrays)
            (each.filters.*array)[place] = *next++;
}

void channel_tracker::scale(cfloat factor)
{
    const float power = std::norm(factor);
    for (antenna_state& each : d_antennas) {
        const tap_filters& f = each.filters;
        for (int tap = 0; tap < f.count; ++tap) {
            f.value[tap] *= factor, f.slope[tap] *= factor, f.bias[tap] *= factor;
            f.doubt[tap] *= power, f.covariance[tap] *= power, f.slope_doubt[tap] *= power,
                f.level[tap] *= power;
        }
    }
    d_usual_energy *= power;
}

// A pulse that interference has hit shows it in its own residual, and counts for that much less.
// Returns the pulse's noise over the one that it was equalised for.
float channel_tracker::weigh_noise(const pulse_error* errors)
{
    float excess = 0, total = 0;
    for (antenna_state& each : d_antennas) {
        const pulse_error& error = *errors++;
        const float measured = error.noise + least_noise, share = error.energy / each.noise + 1e-9f;
        const float usual = each.noise * (1 + 4 / std::sqrt(error.freedom));
        const bool stands_out = measured > usual;
        excess += share * (stands_out ? measured / each.noise : 1);
        total += share;
        const float counted = d_noise_pulses ? std::min(measured, 2 * usual) : measured;
        each.noise += (counted - each.noise) / (d_noise_pulses + 1);
        each.pulse_noise = stands_out ? measured : each.noise;
    }
    d_noise_pulses = std::min(d_noise_pulses + 1, noise_memory_pulses - 1);
    return excess / total;
}

// The factor by which all antennas' gains have jumped, if they have.
std::optional<cfloat> channel_tracker::find_step(const pulse_error* errors) const
{
    if (d_since_step >= step_pulses && d_since_step < pulses_between_steps)
        return {};
    cdouble overlap = 0;
    double snr = 1e-30, doubt = 0, energy = 0;
    for (const antenna_state& each : d_antennas) {
        const pulse_error& error = *errors++;
        overlap += cdouble(error.overlap) / double(each.pulse_noise);
        snr += error.energy / each.pulse_noise;
        doubt += each.sums.doubt / each.pulse_noise;
        energy += error.energy;
    }
    const cdouble change = overlap / snr;
    const double size = std::norm(change), ratio = std::norm(1.0 + change);
    const bool jumped =
        size > least_step * least_step && size * snr > step_significance * (1 + doubt);
    // What is left after the step must still be a pulse, and not silence.
    const bool heard = ratio * snr > step_significance && ratio * energy > 1 / most_power &&
                       ratio * energy < most_power;
    if (heard && (jumped || d_since_step < step_pulses))
        return cfloat(1.0 + change);
    return {};
}

// Returns the turn per pulse that was taken out of the slopes.
double channel_tracker::advance(const pulse_error* errors)
{
    const double turn = d_turn;
    double energy = 1e-30, spin = 0, moved = 0, speed = 0;
    for (antenna_state& each : d_antennas) {
        const float empty =
            std::min<float>(empty_over_noise * each.noise, empty_over_energy * d_usual_energy);
        const pulse_error error = errors ? *errors++ : pulse_error{};
        each.sums = RADCOM_SIMD(advance_taps)(
            each.filters, {error.taps, each.pulse_noise * error.blur, float(d_pace), empty,
                           float(turn), d_couplings.data(), int(d_couplings.size())});
        energy += each.sums.energy, spin += each.sums.spin, moved += each.sums.moved;
        // One path is taken to be still unless its slope stands out from the noise.
        const float unsure = each.filters.count == 1 ? 2 * each.filters.slope_doubt->real() : 0;
        speed += std::max(each.sums.speed - unsure, 0.0f);
    }
    // Only garbage leads here. The frame is lost, but what comes out stays finite.
    if (!(energy + speed < most_power * most_power)) {
        allocate(d_antennas[0].filters.count, d_couplings);
        energy = 1e-30, spin = moved = speed = 0;
    }
    // A fade turns the channel fast, but says little about the carrier.
    d_usual_energy = std::max(energy, d_usual_energy * (1 - 1 / energy_memory_pulses));
    d_turn = std::clamp(spin / d_usual_energy, -1.0, 1.0) / carrier_memory_pulses;
    d_pace += (std::min(speed / d_usual_energy, max_pace) - d_pace) / pace_memory_pulses;
    d_turned += std::clamp(moved / energy, -1.0, 1.0);
    ++d_since_step;
    return turn;
}

channel_tracker::lesson channel_tracker::coast()
{
    lesson result;
    result.turn = advance(nullptr);
    return result;
}

channel_tracker::lesson channel_tracker::learn(const pulse_error* errors)
{
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna) {
        const pulse_error& error = errors[antenna];
        if (!(error.noise < most_power && error.energy < most_power &&
              std::norm(error.overlap) <= most_power * error.energy)) {
            lesson result = coast();
            result.noise = most_power;
            return result;
        }
    }
    lesson result;
    result.noise = weigh_noise(errors);
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna) {
        const pulse_error& error = errors[antenna];
        d_energy_sum +=
            std::norm(error.energy + error.overlap) / (error.energy + 1e-30) - error.noise;
        d_noise_sum += error.noise;
        result.snr += error.energy / d_antennas[antenna].noise;
    }

    const std::optional<cfloat> step = find_step(errors);
    if (step) {
        scale(*step);
        // Whether the noise has stepped too depends on which end's gain it was.
        d_noise_pulses = 0;
        if (d_since_step >= step_pulses) {
            d_since_step = 0;
            result.step = std::norm(*step);
        }
    }
    result.trusted = !step;
    result.turn = advance(step ? nullptr : errors);
    return result;
}

double channel_tracker::snr() const
{
    return (std::max(d_energy_sum, 0.0) + least_noise) / (d_noise_sum + least_noise);
}

} // namespace gr::radcom

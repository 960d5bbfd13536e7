#include "core/radar/cancel/static_scene.h"

#include "core/dsp/peak.h"
#include "core/radar/statistics.h"

#include <numeric>

namespace gr::radcom
{
namespace
{

// With fewer pulses, a parabola takes too much of the map.
constexpr int fewest_pulses_for_drift = 16;
// In rows of Doppler. A lone echo that turns faster is a mover, and no error of the radio's.
constexpr double fastest_error = 0.75;
// RMS over the interval. More than this is not the small error that a linear fit can mend, and a
// fit that is less sure than a twentieth of it has no static echo to go by.
constexpr double most_drift_error = 0.2;
// Of the echo's power. What a weaker DC offset leaves in the taps is under the noise.
constexpr float strong_offset = 1e-3;

} // namespace

static_scene::static_scene(mean_pulse& pulse, const doppler_filter& window, residual& samples,
                           int channel)
    : d_pulse(pulse), d_window(window), d_samples(samples), d_channel(channel)
{
    const int pulses = window.pulses();
    double fourth = 0;
    for (int p = 0; p < pulses; p++) {
        const double square = std::pow((p + 0.5) / pulses - 0.5, 2),
                     weight = window.weights()[p] / pulses;
        d_mean_square += weight * square, fourth += weight * square * square;
    }
    d_term_powers = {d_mean_square, fourth - d_mean_square * d_mean_square};
}

void static_scene::begin()
{
    const auto fit = [&](const cfloat* echo) {
        d_profile = d_pulse.sample_mean(d_samples.sent.at(0), echo);
        for (cdouble& value : d_profile)
            value *= d_samples.echo_scale();
        d_taps = d_pulse.taps_of(d_profile);
    };
    const cfloat* echo = d_samples.echo(d_channel);
    fit(echo);
    d_turn = 0;

    // A strong DC offset gets into the taps, and would come back from them as a carrier.
    const auto [start, count] = offset_look();
    const cfloat gain_at_dc(std::accumulate(d_taps.begin(), d_taps.end(), cdouble()));
    const cfloat offset = RADCOM_SIMD(tapered_mean)(echo + start, count) -
                          RADCOM_SIMD(tapered_mean)(d_samples.sent.at(start), count) * gain_at_dc /
                              d_samples.echo_scale();
    if (std::norm(offset * d_samples.echo_scale()) > strong_offset) {
        residual::stream& level = d_samples.left[d_channel];
        std::transform(echo + d_samples.begin, echo + d_samples.end, level.at(d_samples.begin),
                       [&](cfloat sample) { return sample - offset; });
        fit(level.at(0));
    }
}

// Enough samples for the receiver's DC offset to be found 45 dB under the noise.
std::pair<int, int> static_scene::offset_look() const
{
    const int train = d_pulse.layout.train_samples(), count = std::min(train, 1 << 16);
    return {(train - count) / 2, count};
}

void static_scene::make_echo()
{
    d_samples.filter(d_samples.sent, d_taps, d_samples.begin, d_samples.count(),
                     d_samples.still[d_channel]);
    follow_frequency_error();
}

int static_scene::strongest_row() const
{
    const auto weaker = [](cdouble a, cdouble b) { return std::norm(a) < std::norm(b); };
    return std::max_element(d_profile.begin(), d_profile.end(), weaker) - d_profile.begin();
}

cfloat static_scene::gain(int sample) const
{
    const geometry& layout = d_pulse.layout;
    const double t = (sample - (layout.train_samples() - 1) / 2.0) / layout.interval_samples();
    return phasor(-d_turn * t) * d_samples.echo_scale();
}

void static_scene::subtract(float* powers)
{
    residual::stream &still = d_samples.still[d_channel], &left = d_samples.left[d_channel];
    const cfloat* echo = d_samples.echo(d_channel);
    left.set_early(0);

    const auto [start, count] = offset_look();
    const cfloat offset =
        RADCOM_SIMD(tapered_mean)(echo + start, count) -
        RADCOM_SIMD(tapered_mean)(still.at(start), count) / gain(start + count / 2);

    // In this many straight pieces, the fastest error's gain is right to 110 dB.
    constexpr int pieces = 1024;
    const int piece = (d_samples.runs() / pieces + 1) * burst_run;
    cfloat gains[2] = {0, gain(d_samples.begin)};
    for (int from = d_samples.begin; from < d_samples.end; from += piece) {
        const int size = std::min(piece, d_samples.end - from);
        gains[0] = gains[1], gains[1] = gain(from + size);
        RADCOM_SIMD(subtract_still)(echo + from, &offset, gains, still.at(from), size,
                                    left.at(from));
        RADCOM_SIMD(add_in_phase_powers)(left.at(from), still.at(from), size / burst_run,
                                         powers + (from - d_samples.begin) / burst_run);
    }
}

// A frequency error may turn the echo by radians, which is beyond the linear fit of refit().
void static_scene::follow_frequency_error()
{
    const geometry& layout = d_pulse.layout;
    if (layout.pulses < fewest_pulses_for_drift)
        return;
    // Enough looks that no mover is likely to alias onto the static echo, at a 30th of the cost.
    const int looks = std::min(layout.pulses / 2, 64);
    const int length = std::min(16, layout.period / burst_run + 1) * burst_run;
    std::vector<std::pair<double, cdouble>> gains;
    double echo_energy = 0, still_energy = 0;
    for (int look = 0; look < looks; look++) {
        const int pulse = (2 * look + 1) * int64_t(layout.pulses) / (2 * looks);
        const cfloat* echo = d_samples.echo(d_channel) + pulse * layout.period;
        const cfloat* still = d_samples.still[d_channel].at(pulse * layout.period);
        gains.emplace_back((pulse + 0.5) / layout.pulses - 0.5,
                           RADCOM_SIMD(sample_product)(echo, still, length));
        echo_energy += RADCOM_SIMD(energy)(echo, length);
        still_energy += RADCOM_SIMD(energy)(still, length);
    }
    const auto explained = [&](double rows) {
        cdouble sum = 0;
        for (const auto& [time, value] : gains)
            sum += value * std::polar(1.0, -two_pi * rows * time);
        return std::norm(sum) / (echo_energy * still_energy);
    };
    const double rows = refine_peak(explained, 0, 1);
    // Under a 50th of a radian, refit() does better, since it is not swayed by movers.
    if (explained(rows) > 0.5 && std::abs(rows) < fastest_error && two_pi * std::abs(rows) > 0.02)
        d_turn = rows;
}

// The drift that most of the static echoes agree on. Least squares would be swayed by a slow mover
// or a tree among them, so each row is weighted by the inverse of its own disagreement.
static_scene::drift static_scene::common_drift(const std::vector<drift>& rows) const
{
    constexpr int rounds = 8;
    const auto power = [&](cdouble rising, cdouble curved) {
        return std::norm(rising) * d_term_powers[0] + std::norm(curved) * d_term_powers[1];
    };
    drift common{};
    double certainty = 0;
    std::vector<double> misfits(rows.size());
    for (int round = 0; round < rounds; round++) {
        for (size_t row = 0; row < rows.size(); row++)
            misfits[row] = power(rows[row][0] - common[0] * d_profile[row],
                                 rows[row][1] - common[1] * d_profile[row]);
        std::vector<double> sorted = misfits;
        const double noise = quantile(sorted, 0.5) + residual::least_noise / d_window.pulses();
        drift sum{};
        certainty = 1e-30;
        for (size_t row = 0; row < rows.size(); row++) {
            const double weight = 1 / (noise + (round ? misfits[row] : 0));
            for (const int term : {0, 1})
                sum[term] += weight * rows[row][term] * std::conj(d_profile[row]);
            certainty += weight * std::norm(d_profile[row]);
        }
        common = {sum[0] / certainty, sum[1] / certainty};
    }
    const double limit = most_drift_error * most_drift_error;
    return power(common[0], common[1]) < limit && 400 / certainty < limit ? common : drift{};
}

void static_scene::refit(pulse_rows& profiles)
{
    const int pulses = d_window.pulses();
    profile means(d_pulse.lags);
    std::vector<drift> rows(d_pulse.lags);
    for (int row = 0; row < d_pulse.lags; row++) {
        cfloat sums[line_terms];
        RADCOM_SIMD(row_moments)(profiles[row], d_window.weights(), pulses, sums);
        means[row] = cdouble(sums[0]) / double(pulses);
        rows[row] = {cdouble(sums[1]) / (pulses * d_term_powers[0]),
                     (cdouble(sums[2]) - d_mean_square * cdouble(sums[0])) /
                         (pulses * d_term_powers[1])};
    }
    const profile errors = d_pulse.taps_of(means);
    for (int row = 0; row < d_pulse.lags; row++)
        d_profile[row] += means[row], d_taps[row] += errors[row];

    const drift error = pulses < fewest_pulses_for_drift ? drift{} : common_drift(rows);
    const double drift_power =
        std::norm(error[0]) * d_term_powers[0] + std::norm(error[1]) * d_term_powers[1];
    for (int row = 0; drift_power > 0 && row < d_pulse.lags; row++) {
        // Most rows have too little drift to be worth a pass: under a 30th of what they hold.
        const double held =
            std::norm(rows[row][0]) * d_term_powers[0] + std::norm(rows[row][1]) * d_term_powers[1];
        if (30 * drift_power * std::norm(d_profile[row]) < held)
            continue;
        const cfloat rising(-error[0] * d_profile[row]), curved(-error[1] * d_profile[row]);
        const cfloat scales[line_terms] = {-curved * float(d_mean_square), rising, curved};
        RADCOM_SIMD(add_line)(profiles[row], d_window.ones(), pulses, scales);
    }
}

int loudest(const std::vector<static_scene>& scenes)
{
    const auto quieter = [](const auto& a, const auto& b) { return a.power() < b.power(); };
    return std::max_element(scenes.begin(), scenes.end(), quieter) - scenes.begin();
}

} // namespace gr::radcom

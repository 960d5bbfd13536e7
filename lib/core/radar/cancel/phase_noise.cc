#include "core/radar/cancel/phase_noise.h"

#include "core/radar/statistics.h"

#include <numeric>

namespace gr::radcom
{
namespace
{

// The phase is measured on this many samples of this many pulses: to about 7%.
constexpr int look_length = 128, most_looks = 64;
// A measurement counts if it is this many standard errors from zero.
constexpr double significant = 4;
// A ridge of this share of the noise (0.4 dB), at the strongest echo alone, is left.
constexpr double tolerated_ridge = 0.1;
// A block's estimate is poor this close to where its data end.
constexpr int settling = burst_run;
// The noise and the absorption are learned from this many blocks.
constexpr int learning_blocks = 16, probed_blocks = 6;

} // namespace

phase_noise::phase_noise(const mean_pulse& pulse, residual& samples,
                         const std::vector<static_scene>& scenes)
    : d_pulse(pulse), d_samples(samples), d_scenes(scenes)
{
}

// Where the leakage is heard, in pulses that are spread unevenly so that no mover keeps step. They
// stay clear of the interval's ends, where the fits are poor.
phase_noise::looks phase_noise::choose_looks() const
{
    const geometry& layout = d_pulse.layout;
    const int count = std::min(layout.pulses * 3 / 4, most_looks);
    looks where{{}, std::min(look_length, layout.pulse_length)};
    for (int look = 0; look < count; look++) {
        const double golden = 0.6180339887 * look * look;
        const int pulse =
            (1 + 6 * (look + golden - std::floor(golden)) / count) * layout.pulses / 8;
        where.starts.push_back(pulse * layout.period + d_leakage_row + mean_pulse::first_lag);
    }
    return where;
}

// The mean square of the change in the static echo's phase over `lag` samples, or with a lag of 0
// of the phase itself. Phase noise makes left / still imaginary. Noise and movers have no favoured
// direction, and so drop out of the mean of its square.
std::optional<double> phase_noise::mean_square_change(const looks& where, int lag) const
{
    double sum = 0, squares = 0, weight = 0;
    for (const int start : where.starts) {
        if (start + lag + where.length > d_samples.end)
            continue;
        float look_sum = 0, look_weight = 0;
        for (int channel = 0; channel < d_samples.channels; channel++) {
            const cfloat *left = d_samples.left[channel].at(start),
                         *still = d_samples.still[channel].at(start);
            for (int n = 0; n < where.length; n++) {
                if (const float* blanked = d_samples.weights(start + n);
                    blanked && *blanked * *d_samples.weights(start + n + lag) < 1)
                    continue;
                const float power = std::norm(still[n]),
                            later_power = lag ? std::norm(still[n + lag]) : 1;
                cfloat change = left[n] * std::conj(still[n]) * later_power;
                if (lag)
                    change -= left[n + lag] * std::conj(still[n + lag]) * power;
                look_sum += change.imag() * change.imag() - change.real() * change.real();
                look_weight += power * later_power * power * later_power;
            }
        }
        sum += look_sum, squares += double(look_sum) * look_sum, weight += look_weight;
    }
    const double error = std::sqrt(std::max(squares - sum * sum / where.starts.size(), 0.0));
    if (!(sum > significant * error && weight > 0))
        return {};
    return sum / weight;
}

// The power of the static echoes that are late enough to have left with another phase than the
// leakage. Behind a 100 kHz loop at 20 MS/s, that takes 32 samples.
double phase_noise::far_power(int channel) const
{
    constexpr double decorrelated = 32;
    const profile& taps = d_scenes[channel].taps();
    std::vector<cfloat> far(taps.size());
    for (size_t row = 0; row < taps.size(); row++)
        far[row] = cfloat(taps[row]) *
                   float(std::clamp((int(row) - d_leakage_row) / decorrelated, -1.0, 1.0));
    const std::vector<cfloat> echo = convolved(far.data(), far.size(), d_pulse.shape(0));
    return d_pulse.power_of(RADCOM_SIMD(energy)(echo.data(), echo.size()));
}

bool phase_noise::measure(double noise)
{
    d_variance = d_step_variance = 0;
    // A t-test needs some looks.
    if (d_pulse.layout.pulses < most_looks / 4)
        return false;
    const int channel = loudest(d_scenes);
    const double power = d_scenes[channel].power();
    d_leakage_row = d_scenes[channel].strongest_row();

    const looks where = choose_looks();
    const int period = d_pulse.layout.period;
    double variance = mean_square_change(where, 0).value_or(0), step_variance = 0;
    // Short lags see a wide loop, and long ones a slow wander that the noise hides from those.
    for (const int lag : {2, 8, 32, period, 16 * period})
        if (const auto change = mean_square_change(where, lag)) {
            step_variance = std::max(step_variance, *change / lag);
            variance = std::max(variance, *change / 2);
        }
    if (step_variance == 0)
        return false;
    // The receiver's phase is common to all echoes, and the transmitter's only to the near ones.
    const double common = 1 + std::pow(std::max(1 - far_power(channel) / power, 0.0), 2);
    d_variance = variance / common, d_step_variance = step_variance / common;
    const double density = 4 * variance * variance / step_variance;
    return density * power > tolerated_ridge * noise;
}

double phase_noise::rms_deg() const { return std::sqrt(d_variance) * 180 / M_PI; }

double phase_noise::noise() const
{
    return std::accumulate(d_noise.begin(), d_noise.end(), 0.0) / d_noise.size();
}

phase_job phase_noise::make_job(bool may_iterate)
{
    const int channels = d_samples.channels;
    phase_job job{};
    job.plan = d_workspace->plan();
    job.channels = d_channels.data(), job.channel_count = channels;
    job.pull = std::pow(d_step_variance / (2 * d_variance), 2);
    double far = 0;
    for (int channel = 0; channel < channels; channel++)
        far += d_far_powers[channel] / d_noise[channel];
    // Each round takes a good half of what the distant clutter still adds to the noise.
    const double added = 2 * d_variance * far / channels;
    job.rounds = !may_iterate || added < 0.05 ? 0 : added < 2 ? 2 : 3;
    job.far_precision = 2 * d_step_variance * far;
    for (int channel = 0; channel < channels; channel++) {
        d_channels[channel].response = d_responses[channel].data();
        // Without rounds, the receiver's phase stands for both.
        d_channels[channel].precision = (job.rounds ? 2 : 4) * d_step_variance / d_noise[channel];
    }

    job.heard_to = d_samples.block;
    if (job.rounds) {
        // A block wraps round, so its first samples lack the echoes of what came before. The last
        // echoes, whose phase noise is 20 dB under the noise, may wrap.
        int last_row = d_pulse.lags - 1;
        for (double power = 0; last_row > d_leakage_row && power * d_variance < 0.01 * noise();
             last_row--)
            for (const static_scene& scene : d_scenes)
                power += std::norm(scene.taps()[last_row]) / channels;
        job.heard_from = whole_runs(std::max(last_row + mean_pulse::first_lag, 0));
        job.heard_to += mean_pulse::first_lag;
    }
    job.head = job.heard_from + settling, job.kept = job.heard_to - settling - job.head;
    job.step = job.out_step = job.kept;
    return job;
}

// Points the job at the streams, for blocks whose output starts at a sample and goes to d_trial.
void phase_noise::aim(phase_job& job, int first_kept)
{
    const int start = first_kept - job.head, room = learning_blocks * d_samples.block;
    job.sent = d_samples.sent.at(start), job.weights = d_samples.weights(start);
    d_trial.resize(d_samples.channels * room);
    for (int channel = 0; channel < d_samples.channels; channel++) {
        d_channels[channel].still = d_samples.still[channel].at(start);
        d_channels[channel].left = d_samples.left[channel].at(start);
        d_channels[channel].out = &d_trial[channel * room];
    }
}

// With the right noise in the model, the mean product of its input and output is that noise.
void phase_noise::learn_noise()
{
    constexpr int rounds = 2;
    const int first = d_samples.begin + d_samples.runs() / 8 * burst_run,
              runs = d_samples.runs() * 3 / 4;
    for (int round = 0; round < rounds; round++) {
        phase_job job = make_job(true);
        job.blocks = std::clamp(runs * burst_run / job.kept, 1, learning_blocks);
        job.step = runs / job.blocks * burst_run;
        aim(job, first);
        RADCOM_SIMD(remove_phase_noise)(job);
        for (int channel = 0; channel < d_samples.channels; channel++) {
            std::vector<double> products;
            for (int block = 0; block < job.blocks; block++) {
                const int at = first + block * job.step;
                const int count = std::min(job.kept, d_samples.end - at);
                const cfloat product =
                    RADCOM_SIMD(sample_product)(d_samples.left[channel].at(at),
                                                d_channels[channel].out + block * job.kept, count);
                products.push_back(product.real() / count);
            }
            // The median passes over the blocks that a burst has hit.
            d_noise[channel] = std::max(quantile(products, 0.5), residual::least_noise);
        }
    }
}

// Sends a made-up mover through the estimate of the common phase, which does nearly all absorbing.
void phase_noise::probe_absorption()
{
    const int channels = d_samples.channels, period = d_pulse.layout.period;
    const int first = (d_pulse.layout.pulses - 1) / 2 * period / burst_run * burst_run;
    phase_job job = make_job(false);
    aim(job, first);
    job.blocks = std::clamp((d_samples.end - first) / job.kept, 1, probed_blocks);
    job.weights = nullptr;
    const int count = job.blocks * job.kept, size = count + d_samples.block;
    std::vector<cfloat> turns(size), probe(channels * size);
    // Slow beside the loop, and quick enough to show the estimate every phase.
    const cdouble step = std::polar(1.0, 2 * two_pi / count);
    cdouble turn = 1;
    for (cfloat& value : turns)
        value = cfloat(turn *= step);
    for (int channel = 0; channel < channels; channel++)
        d_channels[channel].left = &probe[channel * size];

    d_absorbed.clear();
    for (int distance = 0; distance < 2 * (d_pulse.lags - d_leakage_row);
         distance = std::max(2 * distance, 1)) {
        const int delay = std::min(d_leakage_row + distance, d_pulse.lags) + mean_pulse::first_lag;
        for (int channel = 0; channel < channels; channel++)
            for (int n = 0; n < size; n++)
                probe[channel * size + n] = job.sent[n - delay] * turns[n] * d_direction[channel];
        RADCOM_SIMD(remove_phase_noise)(job);
        double sent = 1e-30, kept = 1e-30;
        for (int channel = 0; channel < channels; channel++) {
            const cfloat* in = d_channels[channel].left + job.head;
            sent += RADCOM_SIMD(energy)(in, count);
            kept += RADCOM_SIMD(sample_product)(in, d_channels[channel].out, count).real();
        }
        d_absorbed.push_back(std::clamp(1 - kept / sent, 0.0, 0.5));
    }
}

double phase_noise::absorbed(int row) const
{
    const int distance = std::abs(row - d_leakage_row), last = d_absorbed.size() - 1;
    const int below = std::min<int>(distance ? std::ilogb(distance) + 1 : 0, last);
    const double beyond = distance ? std::ldexp(distance, 1 - below) - 1 : 0;
    return below == last ? d_absorbed[last]
                         : d_absorbed[below] * (1 - beyond) + d_absorbed[below + 1] * beyond;
}

// What the jobs need of the static scene, and a first guess of the noise.
void phase_noise::prepare()
{
    const int channels = d_samples.channels;
    if (!d_workspace)
        d_workspace.emplace(d_samples.block, phase_signals(channels) * max_lanes);
    d_responses.clear(), d_direction.clear(), d_far_powers.clear();
    d_channels.assign(channels, {});
    double leakage = 1e-30;
    for (int channel = 0; channel < channels; channel++) {
        d_responses.push_back(d_samples.circular_response(d_scenes[channel].taps()));
        d_far_powers.push_back(far_power(channel));
        d_direction.emplace_back(d_scenes[channel].mean_profile()[d_leakage_row]);
        leakage += std::norm(d_direction.back());
    }
    for (cfloat& part : d_direction)
        part /= std::sqrt(leakage);

    // The power in phase with the static echo, which holds little phase noise.
    d_noise.assign(channels, 0);
    const looks where = choose_looks();
    for (int channel = 0; channel < channels; channel++) {
        float powers[look_length / burst_run]{};
        for (const int start : where.starts)
            RADCOM_SIMD(add_in_phase_powers)(d_samples.left[channel].at(start),
                                             d_samples.still[channel].at(start), std::size(powers),
                                             powers);
        const double sum = std::accumulate(std::begin(powers), std::end(powers), 0.0);
        d_noise[channel] =
            std::max(sum / std::size(powers) / where.starts.size(), residual::least_noise);
    }
}

void phase_noise::remove()
{
    prepare();
    learn_noise();
    probe_absorption();
    phase_job job = make_job(true);
    aim(job, d_samples.begin);
    job.blocks = (d_samples.count() + job.kept - 1) / job.kept;
    // In place, but early enough to leave what the next block has yet to read.
    for (int channel = 0; channel < d_samples.channels; channel++) {
        d_samples.left[channel].set_early(settling);
        d_channels[channel].out = d_samples.left[channel].at(d_samples.begin);
    }
    RADCOM_SIMD(remove_phase_noise)(job);
    d_samples.blank_unknown_edges();
}

} // namespace gr::radcom

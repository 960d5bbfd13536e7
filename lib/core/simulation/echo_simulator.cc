#include "core/simulation/echo_simulator.h"

#include "core/dsp/checks.h"
#include "core/dsp/fractional_delay.h"
#include "core/radar/geometry.h"

#include <algorithm>
#include <utility>

namespace gr::radcom
{
namespace
{

constexpr int taps = 32;
// The transmitter's blocks are this far ahead of the receiver's, for the taps before zero delay.
constexpr int lookahead = taps / 2;
constexpr int history = echo_simulator::max_delay + taps;
// The radar equation fails in the near field; this keeps a passing reflector's echo finite.
constexpr double nearest_m = 1;

bool is_still(const reflector& echo)
{
    return echo.range_rate_mps == 0 && echo.cross_rate_mps == 0 && echo.acceleration_mps2 <= 0 &&
           echo.fluctuation_s == 0 && echo.parts.empty();
}

} // namespace

echo_simulator::echo_simulator(double samp_rate, double center_freq, uint64_t seed, bool moving,
                               int channels, double spacing)
    : d_samp_rate(samp_rate), d_spacing(in_range("spacing", spacing, radar_settings::min_spacing,
                                                 radar_settings::max_spacing)),
      d_seed(splitmix64{seed}()), d_moving(moving), d_radio(samp_rate, d_seed),
      d_static(in_range("channels", channels, 1, radar_settings::max_channels)),
      d_ones(scene_block, 1), d_turns(scene_block), d_out(channels)
{
    set_center_freq(center_freq);
    begin_stream();
}

void echo_simulator::set_center_freq(double center_freq)
{
    check_rates(d_samp_rate, center_freq);
    d_center_freq = center_freq;
}

double echo_simulator::delay(double range_m) const
{
    return 2 * range_m * d_samp_rate / speed_of_light;
}

cdouble echo_simulator::steering(int channel, double sine) const
{
    return std::polar(1.0, two_pi * channel * d_spacing * sine);
}

void echo_simulator::check(const reflector& echo) const
{
    require(echo.range_m >= 0, "range_m must be 0 or more, not ", echo.range_m);
    require(delay(echo.range_m) <= max_delay, "at this samp_rate a range_m of ", echo.range_m,
            " is more than the ", max_delay, " samples of delay that can be simulated");
    in_range("range_rate_mps", echo.range_rate_mps, -1e5, 1e5);
    in_range("cross_rate_mps", echo.cross_rate_mps, -1e5, 1e5);
    in_range("acceleration_mps2", echo.acceleration_mps2, -1e4, 1e4);
    in_range("angle_deg", echo.angle_deg, -90, 90);
    in_range("amplitude", std::abs(echo.amplitude), 0, 1e10);
    in_range("baseline_m", echo.baseline_m, -1e8, 1e8);
    in_range("steady_share", echo.steady_share, 0, 1);
    if (echo.fluctuation_s != 0)
        in_range("fluctuation_s", echo.fluctuation_s, 1e-9, 1e9);
    for (const reflector::part& part : echo.parts) {
        double size = std::abs(part.amplitude) + std::abs(part.offset_m);
        for (const reflector::swing& swing : part.swings)
            size += std::abs(swing.amplitude_m) + std::abs(swing.hz) + std::abs(swing.per_metre) +
                    std::abs(swing.cycles);
        require(size < 1e9, "the numbers of a reflector's parts must be finite");
    }
}

void echo_simulator::set_reflectors(const std::vector<reflector>& reflectors, bool restart)
{
    require(reflectors.size() <= max_reflectors, "at most ", max_reflectors,
            " targets can be simulated, not ", reflectors.size());
    for (const reflector& echo : reflectors)
        check(echo);
    if (restart)
        d_time_s = 0;
    d_paths.clear();
    d_cycles.resize(reflectors.size());
    std::vector<reflector> still;
    for (size_t index = 0; index < reflectors.size(); index++) {
        reflector echo = reflectors[index];
        d_cycles[index].resize(std::max<size_t>(echo.parts.size(), 1));
        if (is_still(echo)) {
            echo.amplitude *= std::polar(1.0, two_pi * d_cycles[index][0]);
            echo.range_m = echo.baseline_m ? motion(echo).range_m(0) : echo.range_m;
            still.push_back(echo);
            continue;
        }
        echo.parts.resize(d_cycles[index].size());
        path& added = d_paths.emplace_back(
            path{echo, index, motion(echo), {d_seed + index + 1, echo.fluctuation_s}, {}});
        for (const reflector::part& part : echo.parts)
            added.ranges_m.push_back(added.line.range_m(added.line.travel_m(part, d_time_s)));
    }
    std::stable_sort(still.begin(), still.end(),
                     [](const reflector& a, const reflector& b) { return a.range_m < b.range_m; });
    for (int channel = 0; channel < channels(); channel++)
        d_static[channel] = merge_static(still, channel);
}

std::vector<echo_simulator::static_run>
echo_simulator::merge_static(const std::vector<reflector>& still, int channel) const
{
    std::vector<static_run> runs;
    for (const reflector& echo : still) {
        const interpolator<taps> filter(delay(echo.range_m));
        if (runs.empty() || filter.first > runs.back().first + int(runs.back().re.size()))
            runs.push_back({filter.first, {}, {}});
        static_run& run = runs.back();
        const int offset = filter.first - run.first;
        run.re.resize(offset + taps), run.im.resize(offset + taps);
        const cdouble gain = echo.amplitude * steering(channel, motion(echo).sine(0));
        for (int i = 0; i < taps; i++) {
            run.re[offset + i] += filter.taps[i] * gain.real();
            run.im[offset + i] += filter.taps[i] * gain.imag();
        }
    }
    return runs;
}

void echo_simulator::begin_stream()
{
    d_sent = sample_history(1, scene_block + impaired_radio::reach);
    d_radiated = sample_history(1, history + scene_block);
    d_next = d_pushed = 0;
}

size_t echo_simulator::room() const
{
    return d_next + scene_block + lookahead + impaired_radio::reach - d_sent.end();
}

void echo_simulator::push(const cfloat* samples, size_t count)
{
    d_sent.append(&samples, count);
    d_pushed += count;
}

// A gain that stepped from block to block would put images of the echo at multiples of their rate.
void echo_simulator::fluctuate(path& echo)
{
    const double block_s = scene_block / d_samp_rate, steady = echo.start.steady_share;
    const auto gain = [&](double blocks) {
        return cfloat(std::sqrt(steady) +
                      std::sqrt(1 - steady) * echo.fading.at((d_blocks + blocks) * block_s));
    };
    // A straight line between gains that have little in common would lose power.
    const bool smooth = echo.start.fluctuation_s > 4 * block_s;
    const cfloat first = gain(smooth ? 0 : 0.5), last = smooth ? gain(1) : first;
    RADCOM_SIMD(apply_ramp)(&first, &last, d_turns.data());
}

// The parts share their body's delay and angle, and differ in phase and Doppler.
void echo_simulator::add_path(path& echo)
{
    const double block_s = scene_block / d_samp_rate;
    std::fill(d_turns.begin(), d_turns.end(), 0);
    for (size_t i = 0; i < echo.ranges_m.size(); i++) {
        const reflector::part& part = echo.start.parts[i];
        const double range_m = echo.line.range_m(echo.line.travel_m(part, d_time_s + block_s));
        const double receded_m = d_moving ? range_m - std::exchange(echo.ranges_m[i], range_m)
                                          : echo.start.range_rate_mps * block_s;
        const double cycles = -2 * receded_m * d_center_freq / speed_of_light;
        double& so_far = d_cycles[echo.index][i];
        RADCOM_SIMD(add_tone)(part.amplitude * std::polar(1.0, two_pi * so_far),
                              cycles / scene_block, d_turns.data());
        so_far = std::remainder(so_far + cycles, 1);
    }

    const double travel = d_moving ? echo.line.travel_m(d_time_s + block_s / 2) : 0;
    const double range_m = echo.line.range_m(travel);
    if (delay(range_m) > max_delay)
        return;
    cdouble gain = echo.start.amplitude;
    if (echo.start.spreading)
        gain *= echo.line.spreading(0, nearest_m) / echo.line.spreading(travel, nearest_m);
    if (echo.start.fluctuation_s > 0)
        fluctuate(echo);
    const interpolator<taps> filter(delay(range_m));
    for (int channel = 0; channel < channels(); channel++) {
        const cfloat factor(gain * steering(channel, echo.line.sine(travel)));
        RADCOM_SIMD(add_delayed)(d_radiated.at(0, d_next - filter.first), filter.taps.data(), taps,
                                 d_turns.data(), &factor, d_out[channel].data());
    }
}

const echo_simulator::channel_blocks& echo_simulator::next_block()
{
    d_sent.append_zeros(room());
    while (d_radiated.end() < d_next + scene_block + lookahead) {
        // The first block reaches back before the stream, and only its end is wanted.
        const int count = d_radiated.end() == 0 ? lookahead : scene_block;
        d_radio.transmit(d_sent.at(0, d_radiated.end() + count - scene_block), d_turns.data());
        const cfloat* radiated = d_turns.data() + scene_block - count;
        d_radiated.append(&radiated, count);
    }

    for (int channel = 0; channel < channels(); channel++) {
        d_out[channel].assign(scene_block, 0);
        for (const static_run& run : d_static[channel])
            for (const cfloat unit : {cfloat(1), cfloat(0, 1)}) {
                const std::vector<float>& part = unit.real() ? run.re : run.im;
                RADCOM_SIMD(add_delayed)(d_radiated.at(0, d_next - run.first), part.data(),
                                         part.size(), d_ones.data(), &unit, d_out[channel].data());
            }
    }
    for (path& echo : d_paths)
        add_path(echo);
    d_radio.receive(d_out);

    for (auto& samples : d_out)
        samples.resize(std::clamp<int64_t>(d_pushed - d_next, 0, scene_block));
    d_next += scene_block;
    d_blocks++;
    d_time_s += scene_block / d_samp_rate;
    d_sent.forget_before(d_next - impaired_radio::reach);
    d_radiated.forget_before(d_next - history);
    return d_out;
}

} // namespace gr::radcom

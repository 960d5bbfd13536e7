#include "core/radar/echo_simulator.h"

#include "core/dsp/checks.h"
#include "core/radar/geometry.h"
#include "core/dsp/fractional_delay.h"
#include "core/radar/kernels.h"

#include <algorithm>
#include <boost/random/normal_distribution.hpp>

namespace gr::radcom
{
namespace
{

constexpr int taps = 32, lookahead = taps / 2, history = echo_simulator::max_delay + taps;
// The radar equation fails in the near field; this keeps a passing reflector's echo finite.
constexpr double nearest_m = 1;

} // namespace

uint64_t echo_simulator::random_bits::operator()()
{
    uint64_t bits = state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

echo_simulator::echo_simulator(double samp_rate, double center_freq, uint64_t seed, bool moving)
    : d_samp_rate(samp_rate), d_center_freq(center_freq), d_seed(random_bits{seed}()),
      d_moving(moving), d_bits{d_seed}, d_ones(block, 1), d_input(2 * history), d_start(history)
{
    check_rates(samp_rate, center_freq);
}

double echo_simulator::delay(double range_m) const
{
    return 2 * range_m * d_samp_rate / speed_of_light;
}

double echo_simulator::doppler_cycles(double range_rate_mps) const
{
    return -2 * range_rate_mps * d_center_freq / speed_of_light / d_samp_rate;
}

void echo_simulator::set_noise_power(double noise_power)
{
    d_noise_power = in_range("noise_power", noise_power, 0, 1e20);
}

void echo_simulator::set_reflectors(const std::vector<reflector>& reflectors)
{
    require(reflectors.size() <= max_reflectors, "at most ", max_reflectors,
            " targets can be simulated, not ", reflectors.size());
    for (const reflector& echo : reflectors) {
        require(echo.range_m >= 0, "range_m must be 0 or more, not ", echo.range_m);
        require(delay(echo.range_m) <= max_delay, "at this samp_rate a range_m of ", echo.range_m,
                " is more than the ", max_delay, " samples of delay that can be simulated");
        in_range("range_rate_mps", echo.range_rate_mps, -1e5, 1e5);
        in_range("amplitude", std::abs(echo.amplitude), 0, 1e10);
        if (echo.fluctuation_s != 0)
            in_range("fluctuation_s", echo.fluctuation_s, 1e-9, 1e9);
    }
    d_paths.clear();
    d_cycles.resize(reflectors.size());
    std::vector<reflector> still;
    for (size_t index = 0; index < reflectors.size(); index++) {
        const reflector& echo = reflectors[index];
        if (echo.range_rate_mps == 0 && echo.fluctuation_s == 0) {
            still.push_back(echo);
            still.back().amplitude *= std::polar(1.0, two_pi * d_cycles[index]);
        } else {
            d_paths.push_back({echo, index, echo.range_m, {}});
        }
    }
    merge_static(std::move(still));
}

void echo_simulator::merge_static(std::vector<reflector> reflectors)
{
    std::stable_sort(reflectors.begin(), reflectors.end(),
                     [](const reflector& a, const reflector& b) { return a.range_m < b.range_m; });
    d_static.clear();
    for (const reflector& echo : reflectors) {
        const interpolator<taps> filter(delay(echo.range_m));
        if (d_static.empty() ||
            filter.first > d_static.back().first + int(d_static.back().re.size()))
            d_static.push_back({filter.first, {}, {}});
        static_run& run = d_static.back();
        const int offset = filter.first - run.first;
        run.re.resize(offset + taps), run.im.resize(offset + taps);
        for (int i = 0; i < taps; i++) {
            run.re[offset + i] += filter.taps[i] * echo.amplitude.real();
            run.im[offset + i] += filter.taps[i] * echo.amplitude.imag();
        }
    }
}

void echo_simulator::begin_stream()
{
    std::fill(d_input.begin(), d_input.end(), 0);
    d_filled = 0;
}

size_t echo_simulator::room() const { return block + lookahead - d_filled; }

void echo_simulator::push(const cfloat* samples, size_t count)
{
    std::copy_n(samples, count, d_input.begin() + d_start + d_filled);
    d_filled += count;
}

// Independent complex Gaussians, blended so that the gain is smooth and Rayleigh at every moment.
cdouble echo_simulator::fluctuation(const path& echo) const
{
    const double position = (d_blocks + 0.5) * block / d_samp_rate / echo.start.fluctuation_s;
    const double whole = std::floor(position), part = position - whole;
    const auto draw = [&](double step) {
        random_bits bits{random_bits{d_seed + echo.index + 1}() + uint64_t(std::fmod(step, 1e18))};
        bits.state = bits();
        boost::random::normal_distribution<double> normal(0, M_SQRT1_2);
        return cdouble{normal(bits), normal(bits)};
    };
    const double angle = M_PI / 2 * part * part * (3 - 2 * part);
    return draw(whole) * std::cos(angle) + draw(whole + 1) * std::sin(angle);
}

void echo_simulator::add_path(path& echo, cfloat* out)
{
    const double travel = d_moving ? echo.start.range_rate_mps * block / d_samp_rate : 0;
    const double centre_m = echo.position_m + travel / 2, range_m = std::abs(centre_m);
    const bool passed = centre_m < 0;
    const double cycles = doppler_cycles(echo.start.range_rate_mps) * (passed ? -1 : 1);
    if (echo.turns.empty() || passed != (centre_m - travel < 0)) {
        echo.turns.resize(block);
        for (int n = 0; n < block; n++)
            echo.turns[n] = phasor(cycles * n);
    }

    cdouble gain = echo.start.amplitude * std::polar(1.0, two_pi * d_cycles[echo.index]);
    if (echo.start.spreading)
        gain *= std::pow(std::max(echo.start.range_m, nearest_m) / std::max(range_m, nearest_m), 2);
    if (echo.start.fluctuation_s > 0)
        gain *= fluctuation(echo);
    if (delay(range_m) <= max_delay) {
        const interpolator<taps> filter(delay(range_m));
        const cfloat factor(gain);
        RADCOM_SIMD(add_filtered)
        (&d_input[d_start - filter.first], filter.taps.data(), taps, echo.turns.data(), &factor,
         block, out);
    }
    echo.position_m += travel;
    d_cycles[echo.index] = std::remainder(d_cycles[echo.index] + cycles * block, 1);
}

std::vector<cfloat> echo_simulator::next_block()
{
    std::fill_n(d_input.begin() + d_start + d_filled, room(), 0);
    std::vector<cfloat> out(block);
    if (d_noise_power > 0) {
        boost::random::normal_distribution<float> normal(0, std::sqrt(d_noise_power / 2));
        for (cfloat& sample : out)
            sample = {normal(d_bits), normal(d_bits)};
    }
    for (const static_run& run : d_static)
        for (const cfloat unit : {cfloat(1), cfloat(0, 1)}) {
            const std::vector<float>& part = unit.real() ? run.re : run.im;
            RADCOM_SIMD(add_filtered)
            (&d_input[d_start - run.first], part.data(), part.size(), d_ones.data(), &unit, block,
             out.data());
        }
    for (path& echo : d_paths)
        add_path(echo, out.data());

    out.resize(std::min<size_t>(d_filled, block));
    d_filled -= out.size();
    d_start += block;
    d_blocks++;
    if (d_start + block + lookahead > d_input.size()) {
        std::copy(d_input.begin() + d_start - history, d_input.begin() + d_start + d_filled,
                  d_input.begin());
        d_start = history;
    }
    return out;
}

} // namespace gr::radcom

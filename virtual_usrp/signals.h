// Arithmetic on samples.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstdint>
#include <random>
#include <vector>

#if defined(__x86_64__) && !defined(__clang__)
#define WITH_WIDE_VECTORS __attribute__((target_clones("avx2", "default")))
#else
#define WITH_WIDE_VECTORS
#endif

namespace virtual_usrp
{

using sample = std::complex<float>;

//! The most samples that go through the converters at once.
constexpr size_t max_step = 2048;

constexpr double speed_of_light = 299792458.0;

inline double amplitude(double db) { return std::pow(10.0, db / 20); }

inline std::complex<double> turn(double cycles)
{
    return std::polar(1.0, 2 * M_PI * (cycles - std::floor(cycles)));
}

//! For x from -1 to 1.
inline double blackman(double x)
{
    return 0.42 + 0.5 * std::cos(M_PI * x) + 0.08 * std::cos(2 * M_PI * x);
}

//! For correlate(): tap `Half` is the present, and the delay is a `fraction` of a sample. A sinc
//! under a Blackman window stands for the converters' filters.
template <int Half>
std::array<float, 2 * Half> delay_taps(double fraction)
{
    std::array<float, 2 * Half> taps;
    for (int k = 0; k < 2 * Half; ++k) {
        const double offset = k - Half + fraction, x = M_PI * offset;
        taps[k] =
            static_cast<float>(std::abs(x) < 1e-9 ? 1 : blackman(offset / Half) * std::sin(x) / x);
    }
    return taps;
}

//! The operator's care for infinities would keep a loop from being vectorized.
inline sample times(sample a, sample b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

//! Output i is the sum of taps[k] input[i + k]. Inlined, so that it takes its caller's vector
//! width.
template <size_t Taps>
[[gnu::always_inline]] inline void correlate(const sample* input, std::array<float, Taps> taps,
                                             size_t count, float* __restrict out)
{
    const float* __restrict in = reinterpret_cast<const float*>(input);
    for (size_t i = 0; i < 2 * count; ++i) {
        float sum = 0;
#pragma GCC unroll 32
        for (size_t k = 0; k < Taps; ++k)
            sum += taps[k] * in[i + 2 * k];
        out[i] = sum;
    }
}

//! Adds to each out[i] the product of signal(i) and a tone that advances by `step` cycles.
template <typename Signal>
void add_mixed(std::complex<double> tone, double step, size_t count, sample* out, Signal signal)
{
    // The tone advances by a table within a group and by recursion between groups.
    constexpr size_t group = 32;
    std::array<sample, group> within;
    for (size_t k = 0; k < group; ++k)
        within[k] = sample(turn(step * static_cast<double>(k)));
    const std::complex<double> between = turn(step * group);
    for (size_t first = 0; first < count; first += group, tone *= between) {
        const sample factor(tone);
        for (size_t k = 0; k < std::min(group, count - first); ++k)
            out[first + k] += times(times(factor, within[k]), signal(first + k));
    }
}

//! Complex Gaussian values of unit power, drawn from a table for speed.
class noise_source
{
public:
    explicit noise_source(double seed)
        : d_values(1 << 12), d_state(static_cast<uint64_t>(seed) * 2654435761u + 88172645463325252u)
    {
        std::mt19937 generator(static_cast<uint32_t>(seed));
        std::normal_distribution<float> normal(0, std::sqrt(0.5f));
        for (size_t i = 0; i < d_values.size(); i += 2) {
            // In pairs of opposite sign, so that the noise has no mean.
            d_values[i] = {normal(generator), normal(generator)};
            d_values[i + 1] = -d_values[i];
        }
    }

    sample operator()()
    {
        d_state ^= d_state << 13;
        d_state ^= d_state >> 7;
        d_state ^= d_state << 17;
        return d_values[(d_state >> 32) & (d_values.size() - 1)];
    }

private:
    std::vector<sample> d_values;
    uint64_t d_state;
};

} // namespace virtual_usrp

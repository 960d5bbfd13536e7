#include "air.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <stdexcept>

#if defined(__x86_64__) && !defined(__clang__)
#define WITH_WIDE_VECTORS __attribute__((target_clones("avx2", "default")))
#else
#define WITH_WIDE_VECTORS
#endif

namespace virtual_usrp
{
namespace
{

constexpr double speed_of_light = 299792458.0;
constexpr int half_taps = 8;
constexpr size_t noise_values = 1 << 12;

double amplitude(double db) { return std::pow(10.0, db / 20); }

std::complex<double> turn(double cycles)
{
    return std::polar(1.0, 2 * M_PI * (cycles - std::floor(cycles)));
}

// A sinc under a Blackman window stands for the converters' filters.
float interpolation_tap(double offset)
{
    const double x = M_PI * offset;
    const double window = 0.42 + 0.5 * std::cos(x / half_taps) + 0.08 * std::cos(2 * x / half_taps);
    return static_cast<float>(std::abs(x) < 1e-9 ? 1 : window * std::sin(x) / x);
}

WITH_WIDE_VECTORS void filter(const sample* input, std::array<float, 2 * half_taps> taps,
                              size_t count, sample* output)
{
    const float* __restrict in = reinterpret_cast<const float*>(input);
    float* __restrict out = reinterpret_cast<float*>(output);
    for (size_t i = 0; i < 2 * count; ++i) {
        float sum = 0;
#pragma GCC unroll 16
        for (size_t k = 0; k < taps.size(); ++k)
            sum += taps[k] * in[i + 2 * k];
        out[i] = sum;
    }
}

size_t longest_delay(const settings& scene)
{
    const double flight = 2 * 1.5 * scene.range / speed_of_light;
    return static_cast<size_t>(scene.delay + flight * scene.master_clock_rate) + 2 * half_taps;
}

} // namespace

air::air(const settings& scene)
    : d_scene(scene), d_sent(2 * longest_delay(scene) + 16 * max_step), d_end(longest_delay(scene)),
      d_remote(max_step), d_path(max_step), d_noise(noise_values),
      d_random(static_cast<uint64_t>(scene.seed) * 2654435761u + 88172645463325252u)
{
    std::mt19937 generator(static_cast<uint32_t>(scene.seed));
    std::normal_distribution<float> normal(0, std::sqrt(0.5f));
    for (size_t i = 0; i < noise_values; i += 2) {
        // In pairs of opposite sign, so that the noise has no mean.
        d_noise[i] = {normal(generator), normal(generator)};
        d_noise[i + 1] = -d_noise[i];
    }
    if (!scene.tx_file.empty()) {
        d_tx_file.open(scene.tx_file, std::ios::binary);
        if (!d_tx_file)
            throw std::invalid_argument("cannot write tx_file " + scene.tx_file);
    }
    if (!scene.rx_file.empty()) {
        d_rx_file.open(scene.rx_file, std::ios::binary);
        if (!d_rx_file)
            throw std::invalid_argument("cannot read rx_file " + scene.rx_file);
    }
}

uint64_t air::random()
{
    d_random ^= d_random << 13;
    d_random ^= d_random >> 7;
    d_random ^= d_random << 17;
    return d_random;
}

void air::transmit(const sample* samples, size_t count, const tuning& front)
{
    if (d_end + count > d_sent.size()) {
        const size_t kept = longest_delay(d_scene);
        std::copy_n(&d_sent[d_end - kept], kept, d_sent.begin());
        d_end = kept;
    }
    sample* sent = &d_sent[d_end];
    const auto gain = static_cast<float>(amplitude(front.tx_gain_db));
    for (size_t i = 0; i < count; ++i)
        sent[i] = samples ? samples[i] * gain : sample();
    d_end += count;
    d_count = count;

    const auto bytes = static_cast<std::streamsize>(count * sizeof(sample));
    if (samples && d_tx_file.is_open())
        d_tx_file.write(reinterpret_cast<const char*>(sent), bytes).flush();
    if (d_rx_file.is_open()) {
        std::fill(d_remote.begin(), d_remote.end(), sample());
        d_rx_file.read(reinterpret_cast<char*>(d_remote.data()), bytes);
    }
}

void air::add_path(double delay, double gain, double cycles, double step, sample* out)
{
    if (gain < 1e-9)
        return;
    const auto whole = static_cast<ptrdiff_t>(std::floor(delay));
    std::array<float, 2 * half_taps> taps;
    for (int k = 0; k < 2 * half_taps; ++k)
        taps[k] = interpolation_tap(k - half_taps + delay - static_cast<double>(whole));
    filter(&d_sent[d_end - d_count] - whole - half_taps, taps, d_count, d_path.data());

    // The carrier advances by a table within a group and by recursion between groups.
    constexpr size_t group = 32;
    std::array<sample, group> within;
    for (size_t k = 0; k < group; ++k)
        within[k] = sample(turn(step * static_cast<double>(k)));
    const auto times = [](sample a, sample b) {
        return sample(a.real() * b.real() - a.imag() * b.imag(),
                      a.real() * b.imag() + a.imag() * b.real());
    };
    const std::complex<double> between = turn(step * group);
    std::complex<double> carrier = gain * turn(cycles);
    for (size_t first = 0; first < d_count; first += group, carrier *= between) {
        const sample factor(carrier);
        for (size_t k = 0; k < std::min(group, d_count - first); ++k)
            out[first + k] += times(times(factor, within[k]), d_path[first + k]);
    }
}

void air::receive(size_t channel, double seconds, double skew, const tuning& front, sample* out)
{
    const auto sigma = static_cast<float>(amplitude(d_scene.noise_db));
    for (size_t i = 0; i < d_count; ++i)
        out[i] = sigma * d_noise[(random() >> 32) % noise_values] + d_remote[i];

    // Each channel's oscillator has a phase of its own.
    const double offset = front.tx_freq - front.rx_freq[channel];
    const double cycles = offset * seconds + 0.37 * static_cast<double>(channel + 1);
    if (std::abs(offset) < front.rate / 2) {
        const double delay = d_scene.delay + skew;
        add_path(delay, amplitude(d_scene.leakage_db), cycles, offset / front.rate, out);

        // The target starts again once it has covered half its range.
        const double range =
            d_scene.range + std::fmod(d_scene.range_rate * seconds, d_scene.range / 2);
        const double flight = 2 * range / speed_of_light;
        const double doppler = -2 * d_scene.range_rate / speed_of_light * front.tx_freq;
        add_path(delay + flight * front.rate, amplitude(d_scene.target_db),
                 cycles - flight * front.tx_freq, (offset + doppler) / front.rate, out);
    }

    const auto gain = static_cast<float>(amplitude(front.rx_gain_db[channel]));
    auto* parts = reinterpret_cast<float*>(out);
    for (size_t i = 0; i < 2 * d_count; ++i)
        parts[i] = std::min(std::max(parts[i] * gain, -1.0f), 1.0f);
}

} // namespace virtual_usrp

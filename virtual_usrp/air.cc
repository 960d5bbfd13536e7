#include "air.h"

#include <stdexcept>

namespace virtual_usrp
{
namespace
{

constexpr double speed_of_light = 299792458.0;
constexpr int half_taps = 8;
// Thermal noise with a noise figure of 8 dB, where full scale is +2 dBm at the lowest gain.
constexpr double b210_noise_dbfs_per_hz = -168;

// A sinc under a Blackman window stands for the converters' filters.
float interpolation_tap(double offset)
{
    const double x = M_PI * offset;
    return static_cast<float>(std::abs(x) < 1e-9 ? 1
                                                 : blackman(offset / half_taps) * std::sin(x) / x);
}

WITH_WIDE_VECTORS void filter(const sample* input, std::array<float, 2 * half_taps> taps,
                              size_t count, sample* output)
{
    correlate(input, taps, count, reinterpret_cast<float*>(output));
}

size_t longest_delay(const settings& scene)
{
    const double flight = 2 * 1.5 * scene.range / speed_of_light;
    const double highest_rate = scene.b210 ? 61.44e6 : scene.master_clock_rate;
    return static_cast<size_t>(scene.delay + flight * highest_rate) + 2 * half_taps;
}

template <typename File>
void open_file(File& file, const std::string& path, std::ios::openmode mode, const char* complaint)
{
    if (path.empty())
        return;
    file.open(path, mode);
    if (!file)
        throw std::invalid_argument(complaint + path);
}

} // namespace

air::air(const settings& scene)
    : d_scene(scene), d_sent(2 * longest_delay(scene) + 16 * max_step), d_end(longest_delay(scene)),
      d_remote(max_step), d_path(max_step), d_noise(scene.seed)
{
    if (scene.b210)
        d_front_end.emplace(scene);
    open_file(d_tx_file, scene.tx_file, std::ios::binary, "cannot write tx_file ");
    open_file(d_rx_file, scene.rx_file, std::ios::binary, "cannot read rx_file ");
    open_file(d_log_file, scene.log_file, std::ios::app, "cannot write log_file ");
    d_log_file.imbue(std::locale::classic());
    d_log_file.precision(15);
}

void air::restart()
{
    if (d_front_end)
        d_front_end->restart_oscillator();
}

void air::log(const tuning& front)
{
    const chain& tx = front.sender();
    const char* const names[] = {"carrier",    "oscillator", "clock_rate",  "samp_rate",
                                 "tx_gain_db", "rx_gain_db", "recv_frames", "send_frames"};
    const std::array values{tx.carrier(),        tx.oscillator,      front.clock,
                            front.rate,          tx.gain_db,         front.rx[0].gain_db,
                            d_scene.recv_frames, d_scene.send_frames};
    if (values == d_logged)
        return;
    d_logged = values;
    for (size_t i = 0; i < values.size(); ++i)
        d_log_file << (i == 0 ? "{\"" : ", \"") << names[i] << "\": " << values[i];
    d_log_file << "}" << std::endl;
}

void air::transmit(const sample* samples, size_t count, double seconds, const tuning& front)
{
    if (d_end + count > d_sent.size()) {
        const size_t kept = longest_delay(d_scene);
        std::copy_n(&d_sent[d_end - kept], kept, d_sent.begin());
        d_end = kept;
    }
    sample* sent = &d_sent[d_end];
    if (d_front_end) {
        d_front_end->transmit(samples, count, seconds, front, sent);
    } else {
        const auto gain = static_cast<float>(amplitude(front.sender().gain_db));
        for (size_t i = 0; i < count; ++i)
            sent[i] = samples ? samples[i] * gain : sample();
    }
    d_end += count;
    d_count = count;
    d_seconds = seconds;

    const auto bytes = static_cast<std::streamsize>(count * sizeof(sample));
    if (samples && d_log_file.is_open())
        log(front);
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
    add_mixed(gain * turn(cycles), step, d_count, out, [&](size_t i) { return d_path[i]; });
}

void air::receive(size_t channel, double skew, const tuning& front, sample* out)
{
    const auto sigma = static_cast<float>(
        amplitude(d_scene.noise_db.value_or(b210_noise_dbfs_per_hz + 10 * std::log10(front.rate))));
    for (size_t i = 0; i < d_count; ++i)
        out[i] = sigma * d_noise() + d_remote[i];

    chain receiver = front.rx[channel];
    receiver.gain_db += d_scene.channel_gain_db[channel];
    const double carrier = front.sender().carrier();
    const double offset = carrier - receiver.carrier();
    const auto cycles_from = [&](double degrees) {
        return offset * d_seconds + d_scene.channel_cycles[channel] +
               static_cast<double>(channel) * d_scene.spacing * std::sin(degrees * M_PI / 180);
    };
    if (std::abs(offset) < front.rate / 2) {
        const double delay = d_scene.delay + skew - (d_front_end ? front_end::delay : 0);
        add_path(delay, amplitude(d_scene.leakage_db), cycles_from(d_scene.leakage_angle),
                 offset / front.rate, out);

        // The target starts again once it has covered half its range.
        const double range =
            d_scene.range + std::fmod(d_scene.range_rate * d_seconds, d_scene.range / 2);
        const double flight = 2 * range / speed_of_light;
        const double doppler = -2 * d_scene.range_rate / speed_of_light * carrier;
        add_path(delay + flight * front.rate, amplitude(d_scene.target_db),
                 cycles_from(d_scene.angle) - flight * carrier, (offset + doppler) / front.rate,
                 out);
    }

    if (d_front_end)
        return d_front_end->receive(receiver, d_seconds, front, out);
    const auto gain = static_cast<float>(amplitude(receiver.gain_db));
    auto* parts = reinterpret_cast<float*>(out);
    for (size_t i = 0; i < 2 * d_count; ++i)
        parts[i] = std::min(std::max(parts[i] * gain, -1.0f), 1.0f);
}

} // namespace virtual_usrp

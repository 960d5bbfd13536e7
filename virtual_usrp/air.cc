#include "air.h"

#include <stdexcept>

namespace virtual_usrp
{
namespace
{

constexpr int half_taps = 8;
// Thermal noise with a noise figure of 8 dB, where full scale is +2 dBm at the lowest gain.
constexpr double b210_noise_dbfs_per_hz = -168;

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
    if (!scene.air.empty())
        d_others.emplace(scene, scene.delay - (scene.b210 ? front_end::delay : 0));
    open_file(d_tx_file, scene.tx_file, std::ios::binary, "cannot write tx_file ");
    open_file(d_rx_file, scene.rx_file, std::ios::binary, "cannot read rx_file ");
    open_file(d_log_file, scene.log_file, std::ios::app, "cannot write log_file ");
    d_log_file.imbue(std::locale::classic());
    d_log_file.precision(15);
}

void air::restart_transmitter()
{
    if (d_front_end)
        d_front_end->restart_transmitter();
}

void air::restart_receiver()
{
    if (d_front_end)
        d_front_end->restart_receiver();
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
    if (d_others)
        d_others->shared().send(sent, count);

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
    const auto taps = delay_taps<half_taps>(delay - static_cast<double>(whole));
    filter(&d_sent[d_end - d_count] - whole - half_taps, taps, d_count, d_path.data());
    add_mixed(gain * turn(cycles), step, d_count, out, [&](size_t i) { return d_path[i]; });
}

void air::add_own_paths(size_t channel, double skew, const tuning& front, sample* out)
{
    const double carrier = front.sender().carrier();
    const double offset = carrier - front.rx[channel].carrier();
    if (std::abs(offset) >= front.rate / 2)
        return;
    const auto cycles_from = [&](double degrees) {
        return offset * d_seconds + front.rx[channel].cycles +
               d_scene.cycles_of(channel, std::sin(degrees * M_PI / 180));
    };
    const double delay = d_scene.delay + skew - (d_front_end ? front_end::delay : 0);
    add_path(delay, amplitude(d_scene.leakage_db), cycles_from(d_scene.leakage_angle),
             offset / front.rate, out);

    const double flight = 2 * d_scene.range_at(d_seconds) / speed_of_light;
    const double doppler = -2 * d_scene.range_rate / speed_of_light * carrier;
    add_path(delay + flight * front.rate, amplitude(d_scene.target_db),
             cycles_from(d_scene.angle) - flight * carrier, (offset + doppler) / front.rate, out);
}

arrival air::listen(const std::vector<size_t>& channels, double index, double skew,
                    const tuning& front)
{
    arrival heard{d_count, index, d_seconds, channels, {}, false, {}};
    const auto sigma = static_cast<float>(
        amplitude(d_scene.noise_db.value_or(b210_noise_dbfs_per_hz + 10 * std::log10(front.rate))));
    for (const size_t channel : channels) {
        sample* const out = heard.samples.emplace_back(d_count).data();
        for (size_t i = 0; i < d_count; ++i)
            out[i] = sigma * d_noise() + d_remote[i];
        add_own_paths(channel, skew, front, out);
    }
    if (d_front_end)
        heard.oscillator = d_front_end->receive_oscillator();
    return heard;
}

bool air::receive(arrival& heard, const tuning& front)
{
    if (d_others && !d_others->add_to(heard, front))
        return false;
    for (size_t k = 0; k < heard.channels.size(); ++k) {
        if (heard.spike)
            heard.samples[k][0] = 1e3;
        chain receiver = front.rx[heard.channels[k]];
        receiver.gain_db += d_scene.channel_gain_db[heard.channels[k]];
        if (d_front_end) {
            d_front_end->receive(receiver, heard, front, heard.samples[k].data());
            continue;
        }
        const auto gain = static_cast<float>(amplitude(receiver.gain_db));
        auto* parts = reinterpret_cast<float*>(heard.samples[k].data());
        for (size_t i = 0; i < 2 * heard.count; ++i)
            parts[i] = std::min(std::max(parts[i] * gain, -1.0f), 1.0f);
    }
    return true;
}

} // namespace virtual_usrp

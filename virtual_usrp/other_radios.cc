#include "other_radios.h"

namespace virtual_usrp
{
namespace
{

// `link_db` is the direct path's gain at this many metres. It grows no further inside the second
// distance, so that radios with no position do not overload each other.
constexpr double link_distance = 60, least_distance = 20;
// Longer than the filter for a radio's own paths, because here the fraction of a sample changes
// all the time, and so would a short filter's response.
constexpr int half_taps = 16;
// A delay that drifts is a fade between two fixed ones, at most this many samples apart. The error
// is below -90 dB.
constexpr double most_drift = 0.005;
constexpr double outage_seconds = 0.02;

WITH_WIDE_VECTORS void filter(const sample* input, std::array<float, 2 * half_taps> taps,
                              size_t count, sample* output)
{
    correlate(input, taps, count, reinterpret_cast<float*>(output));
}

} // namespace

other_radios::other_radios(const settings& scene, double delay)
    : d_scene(scene), d_delay(delay), d_medium(scene.air, scene.serial, scene.air_patience),
      d_input(max_step + 2 * half_taps), d_early(max_step), d_late(max_step), d_path(max_step),
      d_random(static_cast<uint32_t>(scene.seed) + 2), d_open(max_step, 1)
{
}

int64_t other_radios::attend(int64_t now, double lag, const tuning& front)
{
    const double crystal = d_scene.crystal();
    return d_medium.attend({front.rate, front.rate * crystal, front.sender().carrier() * crystal,
                            d_scene.x, d_scene.y, lag},
                           now);
}

std::array<other_radios::path, 2> other_radios::paths_from(const station& sender,
                                                           double seconds) const
{
    const double x = sender.x - d_scene.x, y = sender.y - d_scene.y;
    const double distance = std::hypot(x, y);
    const double spread = link_distance / std::max(distance, least_distance);
    const path direct{distance, 0, amplitude(d_scene.link_db) * spread,
                      distance > 0 ? x / distance : 0};

    const double range = d_scene.range_at(seconds), angle = d_scene.angle * M_PI / 180;
    const double sine = std::sin(angle), cosine = std::cos(angle);
    const double across = range * sine - x, along = range * cosine - y;
    const double outward = std::max(std::hypot(across, along), 1e-3);
    const double growth = d_scene.range_rate * (1 + (across * sine + along * cosine) / outward);
    return {direct, path{outward + range, growth, amplitude(d_scene.target_db), sine}};
}

// Sample i of d_path becomes the sender's signal at position + i (1 + drift).
void other_radios::resample(const neighbour& sender, double position, double drift, size_t count)
{
    const auto interpolate = [&](double at, size_t length, sample* out) {
        const double whole = std::ceil(at);
        d_medium.read(sender, static_cast<int64_t>(whole) - half_taps, length + 2 * half_taps,
                      d_input.data());
        filter(d_input.data(), delay_taps<half_taps>(whole - at), length, out);
    };
    const double longest = std::clamp<double>(most_drift / std::abs(drift), 1, max_step);
    for (size_t first = 0; first < count;) {
        const size_t length = std::min(count - first, static_cast<size_t>(longest));
        const double start = position + static_cast<double>(first) * (1 + drift);
        interpolate(start, length, d_early.data());
        interpolate(start + static_cast<double>(length) * drift, length, d_late.data());
        for (size_t i = 0; i < length; ++i, ++first) {
            const float share = static_cast<float>(i) / static_cast<float>(length);
            d_path[first] = d_open[first] * (d_early[i] + share * (d_late[i] - d_early[i]));
        }
    }
}

void other_radios::add_path(const neighbour& sender, const path& way, const tuning& front,
                            arrival& heard)
{
    const station& self = d_medium.self();
    const auto offset = [&](size_t channel) {
        return sender.carrier - front.rx[channel].carrier() * d_scene.crystal();
    };
    const auto in_band = [&](size_t channel) { return std::abs(offset(channel)) < self.rate / 2; };
    if (way.gain < 1e-9 || std::none_of(heard.channels.begin(), heard.channels.end(), in_band))
        return;
    const double time = self.time_of(heard.index), flight = way.length / speed_of_light;
    const double position = (time - flight - sender.epoch) * sender.rate - sender.lag - d_delay;
    if (!(position > static_cast<double>(sender.first) - 2 * max_step &&
          position < static_cast<double>(sender.end) + half_taps))
        return;
    const double stretch = way.growth / speed_of_light;
    resample(sender, position, sender.rate / self.rate * (1 - stretch) - 1, heard.count);

    for (size_t k = 0; k < heard.channels.size(); ++k) {
        const size_t channel = heard.channels[k];
        if (!in_band(channel))
            continue;
        const double cycles = offset(channel) * time - sender.carrier * flight +
                              front.rx[channel].cycles + d_scene.cycles_of(channel, way.sine);
        add_mixed(way.gain * turn(cycles), (offset(channel) - sender.carrier * stretch) / self.rate,
                  heard.count, heard.samples[k].data(), [&](size_t i) { return d_path[i]; });
    }
}

// An outage lasts from half to one and a half times its mean, and the next comes at random.
void other_radios::plan_outages(const arrival& heard, double rate)
{
    const auto uniform = [&] { return (static_cast<double>(d_random()) + 0.5) / 0x1p32; };
    for (size_t i = 0; i < heard.count; ++i) {
        const double seconds = heard.seconds + static_cast<double>(i) / rate;
        while (seconds >= d_outage_until) {
            const double mean_gap = outage_seconds * (1 / d_scene.outage - 1);
            d_outage_from = d_outage_until - mean_gap * std::log(uniform());
            d_outage_until = d_outage_from + outage_seconds * (0.5 + uniform());
        }
        d_open[i] = seconds < d_outage_from;
    }
}

bool other_radios::add_to(arrival& heard, const tuning& front)
{
    // The delay is longer than the filter looks ahead, so the present is enough.
    const double end = d_medium.self().time_of(heard.index + static_cast<double>(heard.count));
    for (const neighbour& sender : d_medium.neighbours())
        if (sender.streaming && sender.time_of(static_cast<double>(sender.end)) < end)
            return false;
    if (d_scene.outage > 0)
        plan_outages(heard, front.rate);
    for (const neighbour& sender : d_medium.neighbours())
        for (const path& way : paths_from(sender, heard.seconds))
            add_path(sender, way, front, heard);
    return true;
}

} // namespace virtual_usrp

#include "core/link/segment_collector.h"

#include <utility>

namespace gr::radcom
{
namespace
{

constexpr size_t segment_samples = 1 << 14;
// Weights that are off by this share of their energy cost under 0.1 dB.
constexpr float stale_share = 0.02f;

} // namespace

segment_collector::segment_collector(const waveform& shape, int antennas)
    : d_tones(shape.tones()), d_length(shape.samples_per_pulse()),
      d_pulses(antennas, std::vector<cfloat>(d_length)), d_channel(antennas * d_tones)
{
}

void segment_collector::open(const frame_header& header)
{
    d_open = {};
    d_open.header = header;
    d_open.opens_frame = true;
}

bool segment_collector::channel_has_moved() const
{
    float moved = 0, energy = 0;
    for (size_t path = 0; path < d_channel.size(); ++path) {
        moved += std::norm(d_channel[path] - d_open.channel[path]);
        energy += std::norm(d_channel[path]);
    }
    return moved > stale_share * energy;
}

void segment_collector::take(const followed_pulse& pulse)
{
    for (size_t antenna = 0; antenna < d_pulses.size(); ++antenna)
        pulse.source.share(antenna, d_pulses[antenna].data(), &d_channel[antenna * d_tones]);
    if (!d_open.samples.empty() &&
        (d_open.samples[0].size() >= segment_samples || channel_has_moved())) {
        d_segments.push_back(std::exchange(d_open, {}));
        d_open.header = d_segments.back().header;
    }
    if (d_open.samples.empty()) {
        d_open.samples.resize(d_pulses.size());
        d_open.channel = d_channel;
    }
    for (size_t antenna = 0; antenna < d_pulses.size(); ++antenna)
        d_open.samples[antenna].insert(d_open.samples[antenna].end(), d_pulses[antenna].begin(),
                                       d_pulses[antenna].end());
}

void segment_collector::close(const frame_quality& quality)
{
    d_open.quality = quality;
    d_segments.push_back(std::exchange(d_open, {}));
}

} // namespace gr::radcom

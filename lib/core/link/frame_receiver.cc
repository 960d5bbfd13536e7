#include "core/link/frame_receiver.h"

#include "core/dsp/checks.h"

#include <algorithm>
#include <utility>

namespace gr::radcom
{
namespace
{

constexpr size_t segment_samples = 1 << 14, max_constellation_points = 1024;

} // namespace

frame_receiver::frame_receiver(const waveform& shape, int64_t pri, int antennas)
    : d_shape(shape), d_codec(shape), d_period(shape.period(pri)),
      d_antennas(in_range("antennas", antennas, 1, max_antennas)),
      d_margin(2 * shape.samples_per_subpulse() + 2 * interpolator_taps + d_period / 256),
      d_lead_samples(d_codec.lead_samples(d_period, antennas)), d_history(antennas, d_margin),
      d_search(shape, d_period, antennas, d_codec.preamble()),
      d_acquisition(shape, d_period, antennas, d_codec.preamble()),
      d_tracker(std::make_unique<frame_tracker>(shape, d_period, antennas)),
      d_trial_tracker(std::make_unique<frame_tracker>(shape, d_period, antennas))
{
}

frame_counts frame_receiver::counts() const
{
    frame_counts counts = d_counts;
    counts.bad_values = d_history.bad_values();
    return counts;
}

void frame_receiver::push(const cfloat* const* antennas, int count)
{
    d_history.append(antennas, count);
    advance();
}

void frame_receiver::finish()
{
    // Silence for the interpolator, and for a last pulse that lacks a few samples.
    d_history.append_zeros(d_margin + d_shape.samples_per_pulse());
    advance();
    cut_frame();
}

void frame_receiver::advance()
{
    d_search.advance(d_history, d_candidates);
    // Taking events in the order of their samples makes the result independent of buffer sizes.
    while (!d_candidates.empty() && header_end(d_candidates.front()) <= d_history.end()) {
        follow_payload(header_end(d_candidates.front()));
        try_candidate(d_candidates.front());
        d_candidates.pop_front();
    }
    follow_payload(d_history.end());

    int64_t needed = d_candidates.empty() ? d_search.horizon() : d_candidates.front().start;
    if (d_pulses_left)
        needed = std::min(needed, d_tracker->position());
    d_history.forget_before(needed - d_margin);
}

int64_t frame_receiver::header_end(const preamble_candidate& candidate) const
{
    return candidate.start + d_lead_samples - d_period + d_shape.samples_per_pulse() + d_margin;
}

void frame_receiver::try_candidate(const preamble_candidate& candidate)
{
    if (candidate.start < d_next_start)
        return;
    const auto frame = d_acquisition.estimate(d_history, candidate);
    if (!frame)
        return;
    frame_tracker& trial = *d_trial_tracker;
    trial.start(*frame);
    for (int pulse = 0; pulse < d_codec.preamble_pulses(); ++pulse)
        trial.step(d_history, &d_codec.preamble()[pulse * d_shape.bytes_per_symbol()]);
    byte_string symbols;
    for (int pulse = 0; pulse < d_codec.header_pulses(); ++pulse) {
        trial.step(d_history);
        symbols.insert(symbols.end(), trial.symbol().begin(), trial.symbol().end());
    }
    const auto header = d_codec.decode_header(symbols.data());
    if (!header)
        return;

    d_next_start = candidate.start + int64_t(d_codec.preamble_pulses()) * d_period;
    if (!header->usable()) {
        ++d_counts.unusable_headers;
        return;
    }
    cut_frame();
    ++d_counts.headers;
    std::swap(d_tracker, d_trial_tracker);
    d_pulses_left = d_codec.payload_pulses(*header);
    d_open_segment = {};
    d_open_segment.header = *header;
    d_open_segment.opens_frame = true;
}

void frame_receiver::follow_payload(int64_t until)
{
    const size_t length = d_shape.samples_per_pulse();
    while (d_pulses_left && d_tracker->reach() <= until) {
        payload_segment& segment = d_open_segment;
        segment.samples.resize(d_antennas);
        d_tracker->step(d_history);
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            auto& row = segment.samples[antenna];
            if (row.empty())
                row.reserve(std::min(d_pulses_left * length, segment_samples + length));
            row.insert(row.end(), d_tracker->samples(antenna),
                       d_tracker->samples(antenna) + length);
        }
        if (d_collect_constellation &&
            segment.constellation.size() + d_shape.tones() <= max_constellation_points)
            d_tracker->append_constellation(segment.constellation);

        if (--d_pulses_left && segment.samples[0].size() < segment_samples)
            continue;
        segment.channel = d_tracker->channel();
        if (!d_pulses_left)
            segment.quality = d_tracker->quality();
        d_segments.push_back(std::exchange(segment, {}));
        segment.header = d_segments.back().header;
    }
}

void frame_receiver::cut_frame()
{
    d_counts.cut_frames += d_pulses_left > 0;
    d_pulses_left = 0;
}

} // namespace gr::radcom

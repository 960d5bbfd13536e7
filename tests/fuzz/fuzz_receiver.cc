// Honest and forged frames through echoes, interference and damage, and then the receiver.
#include "fuzz.h"

#include "core/link/frame_receiver.h"
#include "core/link/packet_decoder.h"
#include "core/link/segment_collector.h"
#include "core/waveform/modulator.h"

#include <algorithm>
#include <cstring>
#include <set>

namespace
{

using samples_t = std::vector<cfloat>;
using sent_packets = std::set<std::pair<byte_string, byte_string>>; // header and payload

samples_t frames(const waveform& shape, int period, sent_packets& sent)
{
    frame_codec codec(shape);
    byte_string symbols;
    splitmix idle(seed);
    for (int frame = 0; frame < 3; ++frame) {
        frame_header header = forged_header();
        if (below(2)) {
            header = {};
            header.set_coding(below(codings.size()));
        }
        if (header.length == 0 || below(2))
            header.length = below(20);
        // A header may claim more than is sent.
        const byte_string payload = random_bytes(std::clamp<size_t>(header.length, 1, 60));
        codec.append_idle(idle, below(2) * below(20), symbols);
        codec.append_frame(header, payload, symbols);
        sent.insert({header.pack(), payload});
    }
    const modulator source(shape);
    samples_t samples(symbols.size() / shape.bytes_per_symbol() * period);
    for (size_t pulse = 0; pulse * period < samples.size(); ++pulse)
        source.render(&symbols[pulse * shape.bytes_per_symbol()], 1, 0, shape.samples_per_pulse(),
                      &samples[pulse * period]);
    return samples;
}

cfloat any_point() { return cfloat(between(-1, 1), between(-1, 1)); }

// These take the receiver off its cheap path: into the equaliser, the notch and the blanker.
void impair(samples_t& samples)
{
    for (int echoes = below(2) * below(4); echoes; --echoes) {
        const cfloat gain = any_point();
        const double doppler = below(2) * between(-1e-4, 1e-4);
        for (size_t delay = 1 + below(below(4) ? 20 : 400), n = samples.size(); n-- > delay;)
            samples[n] += samples[n - delay] * gain * phasor(doppler * n);
    }
    const float line = below(4) ? 0 : std::pow(10.0, between(-1, 3));
    const float noise = below(2) * std::pow(10.0, between(-2, 0.3));
    const double frequency = below(4) ? between(-0.5, 0.5) : 0;
    const size_t step = below(2) ? below(samples.size()) : 0;
    const cfloat stepped = 2.0f * any_point();
    for (size_t n = 0; n < samples.size(); ++n)
        samples[n] = samples[n] * (n < step ? stepped : 1) + line * phasor(frequency * n) +
                     noise * any_point();
}

void damage(samples_t& samples)
{
    const float gain = std::pow(10.0, below(2) ? 0 : between(-25, 20));
    for (cfloat& sample : samples)
        sample *= gain;
    for (int faults = below(2) * below(5); faults; --faults) {
        const size_t at = below(samples.size());
        const size_t count = below(std::min<size_t>(samples.size() - at, 2000));
        const int kind = below(4);
        if (kind == 0)
            samples.erase(samples.begin() + at, samples.begin() + at + count);
        else if (kind == 1)
            std::fill_n(&samples[at], count, below(2) * std::pow(10.0, between(-40, 38)));
        else if (kind == 2)
            std::memcpy(static_cast<void*>(&samples[at]), random_bytes(8 * count + 1).data(),
                        8 * count);
        else
            samples.resize(at + 1);
    }
}

void check_finite(const frame_quality& quality)
{
    check(
        std::isfinite(quality.snr + quality.start + quality.carrier_offset + quality.clock_offset),
        "the metadata is finite");
}

} // namespace

void fuzz_receiver(const waveform& shape)
{
    const int period = shape.samples_per_pulse() + below(2) * below(300), antennas = 1 + below(2);
    sent_packets sent;
    samples_t clean = frames(shape, period, sent);
    const double turn = between(-0.3, 0.3) / shape.samples_per_subpulse();
    for (size_t n = 0; n < clean.size(); ++n)
        clean[n] *= phasor(turn * n);
    std::vector<samples_t> rows(antennas, clean);
    size_t length = clean.size();
    for (samples_t& row : rows) {
        impair(row);
        damage(row);
        length = std::min(length, row.size());
    }

    packet_decoder decoder(shape);
    segment_collector collector(shape, antennas);
    frame_receiver receiver(shape, period, antennas,
                            below(3) ? static_cast<payload_sink&>(decoder) : collector);
    for (size_t at = 0, count; at < length; at += count) {
        count = std::min(length - at, 1 + below(5000));
        const cfloat* starts[] = {&rows.front()[at], &rows.back()[at]};
        receiver.push(starts, count);
    }
    receiver.finish();

    size_t put_out = 0;
    for (const payload_segment& segment : collector.segments()) {
        put_out += segment.samples[0].size();
        for (const cfloat& gain : segment.channel)
            check(std::isfinite(std::norm(gain)), "the channel is finite");
        if (segment.quality)
            check_finite(*segment.quality);
    }
    check(put_out <= length + 2 * period, "no header makes more output than there is input");
    for (const received_packet& packet : decoder.packets()) {
        check_finite(packet.quality);
        check(!packet.payload || sent.count({packet.header.pack(), packet.payload->bytes}),
              "a packet received is one that was sent");
        reached.packets[packet.header.format - 1] += packet.payload.has_value();
    }
    const frame_counts counts = receiver.counts();
    reached.refused_headers += counts.unusable_headers;
    reached.equalised_frames += counts.equalised_frames;
}

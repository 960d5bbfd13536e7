// Seeded mutation of headers, symbols and samples: fuzz_link FIRST_SEED ROUNDS
// Besides what the sanitizers catch, a damaged frame must decode to what was sent or not at all.
#include "core/waveform/modulator.h"
#include "core/link/frame_receiver.h"
#include "core/link/packet_decoder.h"
#include "core/link/segment_collector.h"

#include <cstring>
#include <iostream>
#include <random>

using namespace gr::radcom;

namespace
{

std::mt19937_64 engine;
uint64_t seed, payloads_decoded, headers_found, headers_refused;

size_t below(size_t limit) { return engine() % limit; }
double between(double low, double high)
{
    return std::uniform_real_distribution(low, high)(engine);
}

void check(bool condition, const char* claim)
{
    if (condition)
        return;
    std::cerr << "seed " << seed << ": not true that " << claim << '\n';
    std::abort();
}

byte_string random_bytes(size_t count)
{
    byte_string bytes(count);
    for (uint8_t& byte : bytes)
        byte = engine();
    return bytes;
}

waveform random_waveform()
{
    const int tones = 2 + below(below(8) ? 10 : 40), step = below(4) ? 1 : 1 + below(3);
    const bool permute = below(5);
    return waveform(tones, 2 - permute + below(below(4) ? 4 : 63), tones * step + below(2 * tones),
                    step, {}, permute);
}

// Every field may be wrong, and the CRC still holds.
frame_header forged_header()
{
    const auto extreme = [](int bits) {
        const uint64_t most = (uint64_t(1) << bits) - 1;
        return below(3) ? below(most) >> below(bits) : most * below(2);
    };
    frame_header header;
    header.version = below(8) ? 1 : extreme(8);
    header.coding = below(8) ? below(2) : extreme(8);
    header.length = extreme(16);
    header.transfer_id = extreme(16);
    header.offset = extreme(40);
    header.transfer_size = extreme(40);
    return header;
}

void fuzz_symbols(const waveform& shape)
{
    frame_codec codec(shape);
    frame_header header;
    header.coding = below(2);
    header.length = 1 + below(below(30) ? 500 : 5000);
    const byte_string payload = random_bytes(header.length);
    byte_string frame;
    codec.append_frame(header, payload, frame);
    for (size_t errors = below(4) ? below(8) : below(frame.size()); errors; --errors)
        frame[below(frame.size())] = below(2) ? below(shape.tones()) : engine();

    // Copies of the exact size, so that reading one byte too far is caught.
    const auto header_start = frame.begin() + codec.preamble().size();
    const auto payload_start = header_start + codec.header_pulses() * shape.bytes_per_symbol();
    if (const auto found = codec.decode_header(byte_string(header_start, payload_start).data()))
        check(found->pack() == header.pack(), "a decoded header is the one sent");
    if (const auto found =
            codec.decode_payload(header, byte_string(payload_start, frame.end()).data())) {
        check(found->bytes == payload, "a decoded payload is the one sent");
        ++payloads_decoded;
    }

    check(!frame_header::unpack(random_bytes(below(40))), "random bytes are no header");
    const auto forged = frame_header::unpack(forged_header().pack());
    check(forged.has_value(), "a packed header unpacks");
    if (forged->usable() && forged->length < 5000) {
        const byte_string junk =
            random_bytes(codec.payload_pulses(*forged) * shape.bytes_per_symbol());
        check(!codec.decode_payload(*forged, junk.data()), "random symbols are no payload");
    }
}

std::vector<cfloat> forged_frames(const waveform& shape, int period)
{
    frame_codec codec(shape);
    byte_string symbols;
    for (int frame = 0; frame < 3; ++frame) {
        frame_header header = forged_header();
        if (below(2))
            header.length = 1 + below(20);
        const size_t start = symbols.size(), lead = codec.preamble_pulses() + codec.header_pulses();
        codec.append_frame(header, random_bytes(header.length), symbols);
        symbols.resize(std::min(symbols.size(), start + (lead + 40) * shape.bytes_per_symbol()));
    }
    const modulator source(shape);
    std::vector<cfloat> samples(symbols.size() / shape.bytes_per_symbol() * period);
    for (size_t pulse = 0; pulse * period < samples.size(); ++pulse)
        source.render(&symbols[pulse * shape.bytes_per_symbol()], 1, 0, shape.samples_per_pulse(),
                      &samples[pulse * period]);
    return samples;
}

void damage(std::vector<cfloat>& samples)
{
    const float gain = std::pow(10.0, below(2) ? 0 : between(-25, 20)),
                noise = below(2) * between(0, 2);
    const double turn = between(-0.02, 0.02);
    for (size_t n = 0; n < samples.size(); ++n)
        samples[n] =
            gain * (samples[n] * phasor(turn * n) + noise * cfloat(between(-1, 1), between(-1, 1)));
    for (int faults = below(5); faults && samples.size() > 1; --faults) {
        const size_t at = below(samples.size()),
                     count = below(std::min<size_t>(samples.size() - at, 2000));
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

void fuzz_samples(const waveform& shape)
{
    const int period = shape.samples_per_pulse() + below(2) * below(300), antennas = 1 + below(2);
    std::vector<cfloat> samples = forged_frames(shape, period);
    damage(samples);
    packet_decoder decoder(shape);
    segment_collector collector(shape, antennas);
    frame_receiver receiver(shape, period, antennas,
                            below(2) ? static_cast<payload_sink&>(decoder) : collector);
    for (size_t at = 0, count; at < samples.size(); at += count) {
        count = std::min(samples.size() - at, 1 + below(5000));
        const cfloat* rows[] = {&samples[at], &samples[at]};
        receiver.push(rows, count);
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
    for (const received_packet& packet : decoder.packets())
        check_finite(packet.quality);
    check(put_out <= samples.size() + 2 * period,
          "no header makes more output than there is input");
    headers_found += receiver.counts().headers;
    headers_refused += receiver.counts().unusable_headers;
}

} // namespace

int main(int count, char** arguments)
{
    if (count != 3) {
        std::cerr << "usage: fuzz_link FIRST_SEED ROUNDS\n";
        return 2;
    }
    const uint64_t first = std::stoull(arguments[1]), rounds = std::stoull(arguments[2]);
    for (seed = first; seed < first + rounds; ++seed) {
        engine.seed(seed);
        const waveform shape = random_waveform();
        for (int repeat = 0; repeat < 5; ++repeat)
            fuzz_symbols(shape);
        fuzz_samples(shape);
    }
    std::cout << rounds << " rounds: " << payloads_decoded << " payloads decoded, " << headers_found
              << " forged headers followed, " << headers_refused << " refused\n";
    check(payloads_decoded && headers_found && headers_refused, "the rounds reached every parser");
}

// Damaged symbols and correlations through the decoders of both formats.
#include "fuzz.h"

#include "core/link/pulse_labels.h"
#include "core/link/station_frame.h"
#include "core/waveform/modulator.h"

#include <algorithm>
#include <cstring>

namespace
{

// Each pulse in arrays of the exact size, so that reading one value too far is caught.
struct held_pulse {
    byte_string symbol;
    std::vector<cfloat> cells;
    float noise = 0;

    received_pulse view() const
    {
        return {cells.empty() ? nullptr : cells.data(), noise, symbol.data()};
    }
};

cfloat uniform_noise(float variance)
{
    return std::sqrt(1.5f * variance) * cfloat(between(-1, 1), between(-1, 1));
}

void add_cells(const waveform& shape, const std::vector<cfloat>& points, float noise,
               held_pulse& pulse)
{
    const int tones = shape.tones();
    for (int cell = 0; cell < tones * tones; ++cell)
        pulse.cells.push_back(uniform_noise(noise));
    for (int subpulse = 0; subpulse < tones; ++subpulse)
        pulse.cells[subpulse * tones + pulse.symbol[subpulse]] +=
            points[pulse.symbol[tones + subpulse]];
    pulse.noise = noise;
}

float any_float()
{
    const float special[] = {0, -1, INFINITY, NAN, float(std::pow(10.0, between(-44, 38)))};
    return special[std::min<size_t>(below(8), 4)];
}

void damage(const waveform& shape, held_pulse& pulse)
{
    pulse.symbol[below(pulse.symbol.size())] = below(2) ? below(shape.tones()) : engine();
    if (pulse.cells.empty())
        return;
    const float factor = any_float();
    const size_t bytes = pulse.cells.size() * sizeof(cfloat);
    const int kind = below(5);
    if (kind == 0)
        pulse.noise = factor;
    else if (kind == 1)
        pulse.cells[below(pulse.cells.size())] = factor;
    else if (kind == 2)
        std::memcpy(static_cast<void*>(pulse.cells.data()), random_bytes(bytes).data(), bytes);
    else
        for (cfloat& cell : pulse.cells)
            cell = (kind == 3 ? cell : uniform_noise(1)) * factor;
}

std::vector<held_pulse> received(const waveform& shape, const byte_string& symbols, bool soft)
{
    const std::vector<cfloat> points = psk_points(shape.psk_order());
    const float noise =
        below(2) * between(0, 1.5) / std::pow(std::max(2, shape.psk_order() / 2), 2);
    std::vector<held_pulse> pulses;
    for (auto at = symbols.begin(); at != symbols.end(); at += shape.bytes_per_symbol()) {
        pulses.push_back({{at, at + shape.bytes_per_symbol()}, {}});
        if (soft)
            add_cells(shape, points, noise, pulses.back());
    }
    return pulses;
}

std::optional<decoded_payload> decode(frame_codec& codec, const frame_header& header,
                                      const std::vector<held_pulse>& pulses, size_t first)
{
    const auto decoder = codec.payload_decoder(header);
    for (size_t i = first; i < pulses.size(); ++i)
        decoder->push(pulses[i].view());
    return decoder->finish();
}

// Any bytes but the type's make a station's frame, and come back from it.
frame_header any_station_header(const byte_string& payload)
{
    constexpr size_t header_bytes = 25, type_byte = 20;
    byte_string bytes = random_bytes(header_bytes);
    bytes[type_byte] = 1;
    bytes.insert(bytes.end(), payload.begin(), payload.end());
    const station_frame frame = station_frame::from_bytes(bytes);
    check(frame.header.usable() && frame.payload == payload && frame.bytes() == bytes,
          "a station's frame is the bytes that it was made of");
    return frame.header;
}

} // namespace

void fuzz_codec(const waveform& shape)
{
    frame_codec codec(shape);
    frame_header header;
    header.set_coding(std::min(below(4), codings.size() - 1));
    header.length = 1 + below(below(30) ? 300 : 2500);
    const byte_string payload = random_bytes(header.length);
    if (header.format > 1 && below(2))
        header = any_station_header(payload);
    byte_string frame;
    codec.append_frame(header, payload, frame);
    std::vector<held_pulse> pulses = received(shape, frame, header.format > 1 && below(4));
    const size_t errors = below(4) ? below(4) : below(pulses.size());
    for (size_t i = 0; i < errors; ++i)
        damage(shape, pulses[below(pulses.size())]);

    size_t next = codec.preamble_pulses(header.format);
    std::vector<received_pulse> views;
    for (int left = codec.header_pulses(header.format); left > 0; --left)
        views.push_back(pulses[next++].view());
    const auto found_header = codec.decode_header(header.format, views.data());
    const auto found = decode(codec, header, pulses, next);
    check(!found_header || found_header->pack() == header.pack(),
          "a decoded header is the one sent");
    check(!found || found->bytes == payload, "a decoded payload is the one sent");
    check(errors || pulses[0].noise > 0 || (found_header && found), "a clean frame decodes");
    reached.payloads[header.format - 1] += found.has_value();

    check(!frame_header::unpack(random_bytes(below(40))), "random bytes are no header");
    const auto forged = frame_header::unpack(forged_header().pack());
    check(forged.has_value(), "a packed header unpacks");
    // These are too few pulses for some headers, and too many for others.
    if (forged->usable())
        check(!decode(codec, *forged, pulses, 0), "another frame's pulses are no payload");
}

// Each bit's ratio must equal the sum over all the labels of a pulse.
void check_demapper()
{
    const int sizes[][2] = {{2, 32}, {3, 7}, {4, 4}, {5, 2}, {6, 1}, {7, 1}, {8, 1}, {9, 1}};
    const int* const size = sizes[seed % std::size(sizes)];
    const waveform shape(size[0], size[1], {}, 1, {}, size[1] == 1 || below(4));
    const std::vector<cfloat> points = psk_points(shape.psk_order());
    pulse_labels labels(shape);
    const int tones = shape.tones(), bits = labels.bits();
    const auto label = [&](unsigned pattern) {
        byte_string spread, symbol(shape.bytes_per_symbol());
        for (int bit = 0; bit < bits; ++bit)
            spread.push_back(pattern >> bit & 1);
        splitmix random(seed);
        labels.label(spread.data(), random, symbol.data());
        return symbol;
    };
    held_pulse pulse{label(engine()), {}};
    add_cells(shape, points, between(0.3, 1), pulse);

    const size_t place = below(2 * max_lanes), pulses = place + 1;
    aligned_vector<float> cells(pulse_labels::batched_size(pulses, labels.cell_floats()));
    aligned_vector<float> priors(pulse_labels::batched_size(pulses, bits)), ratios = priors;
    const auto at = [&](int bit) { return pulse_labels::batched_index(place, bit, bits); };
    for (int bit = 0; bit < bits; ++bit)
        priors[at(bit)] = between(-4, 4);
    splitmix random(seed);
    labels.gather(pulse.view(), random, place, cells.data());
    labels.demap(pulses, cells.data(), priors.data(), ratios.data());

    std::vector<double> sums(2 * bits);
    for (unsigned pattern = 0; pattern < 1u << bits; ++pattern) {
        const byte_string symbol = label(pattern);
        double likelihood = 0;
        for (int l = 0; l < tones; ++l)
            likelihood +=
                2 / pulse.noise *
                (pulse.cells[l * tones + symbol[l]] * conj(points[symbol[tones + l]])).real();
        for (int bit = 0; bit < bits; ++bit)
            likelihood -= (pattern >> bit & 1) * priors[at(bit)] * M_LN2;
        for (int bit = 0; bit < bits; ++bit)
            sums[2 * bit + (pattern >> bit & 1)] += std::exp(likelihood);
    }
    for (int bit = 0; bit < bits; ++bit) {
        const double exact = std::log2(sums[2 * bit] / sums[2 * bit + 1]) - priors[at(bit)];
        check(std::abs(ratios[at(bit)] - std::clamp<double>(exact, -surest_ratio, surest_ratio)) <
                  1e-3,
              "the demapper equals exhaustive summation");
    }
}

#include "core/link/frame_format.h"

#include "core/dsp/checks.h"
#include "core/link/preamble.h"
#include "core/link/soft_code.h"

namespace gr::radcom
{
namespace
{

constexpr int64_t max_held_samples = 1 << 25;
constexpr int header_parity = 18, payload_parity = 48;

// The header's CRC, so that a file of equal packets still gives ever new pulses.
uint64_t payload_seed(const frame_header& header)
{
    const byte_string fields = header.fields();
    return crc32(fields.data(), fields.size());
}

uint64_t header_seed(int copy) { return 1 + copy; }

} // namespace

frame_codec::frame_codec(const waveform& shape)
    : d_symbol_size(shape.bytes_per_symbol()), d_plain(std::make_unique<hard_code>(shape, 0)),
      d_reed_solomon(std::make_unique<hard_code>(shape, payload_parity)),
      d_header_reed_solomon(std::make_unique<hard_code>(shape, header_parity)),
      d_ldpc(std::make_unique<soft_code>(shape)),
      d_preambles{preamble_symbols(shape, 1), preamble_symbols(shape, 2)}
{
}

block_code& frame_codec::header_code(int format) const
{
    return format == 1 ? *d_header_reed_solomon : *d_ldpc;
}

block_code& frame_codec::payload_code(const frame_header& header) const
{
    return header.format > 1 ? *d_ldpc : header.coding ? *d_reed_solomon : *d_plain;
}

int frame_codec::copy_pulses(int format) const
{
    return header_code(format).pulses(frame_header::field_bytes(format));
}

// Where a pulse holds many bytes, one wrong pulse is more than Reed-Solomon repairs.
int frame_codec::header_copies(int format) const
{
    const int pulses = copy_pulses(format);
    return format > 1 || pulses >= 8 ? 1 : pulses >= 4 ? 2 : 3;
}

size_t frame_codec::payload_pulses(const frame_header& header) const
{
    return payload_code(header).pulses(header.length);
}

int64_t frame_codec::lead_samples(int period, int antennas, int format) const
{
    const int64_t pulses = preamble_pulses(format) + header_pulses(format);
    const int64_t longest = max_held_samples / (pulses * antennas);
    require(period <= longest, "pri is too long for the link", format > 1 ? " with fec ldpc" : "",
            ": with ", antennas, " antenna(s) and this waveform it can be at most ", longest,
            " samples, not ", period);
    return pulses * period;
}

void frame_codec::append_frame(const frame_header& header, byte_string payload,
                               byte_string& symbols)
{
    symbols.insert(symbols.end(), preamble(header.format).begin(), preamble(header.format).end());
    for (int copy = 0; copy < header_copies(header.format); ++copy)
        header_code(header.format).encode(header.fields(), header_seed(copy), symbols);
    payload_code(header).encode(std::move(payload), payload_seed(header), symbols);
}

void frame_codec::append_idle(splitmix& random, size_t pulses, byte_string& symbols)
{
    d_plain->append_scrambled({}, pulses, random, symbols);
}

std::optional<frame_header> frame_codec::decode_header(int format, const received_pulse* pulses)
{
    for (int copy = 0; copy < header_copies(format); ++copy) {
        const auto decoder =
            header_code(format).decoder(frame_header::field_bytes(format), header_seed(copy));
        for (int left = copy_pulses(format); left > 0; --left)
            decoder->push(*pulses++);
        if (const auto fields = decoder->finish())
            return frame_header::from_fields(fields->bytes);
    }
    return {};
}

std::unique_ptr<block_decoder> frame_codec::payload_decoder(const frame_header& header)
{
    return payload_code(header).decoder(header.length, payload_seed(header));
}

std::optional<decoded_payload> frame_codec::decode_payload(const frame_header& header,
                                                           const uint8_t* symbols)
{
    const auto decoder = payload_decoder(header);
    for (size_t left = payload_pulses(header); left > 0; --left, symbols += d_symbol_size)
        decoder->push({nullptr, 0, symbols});
    return decoder->finish();
}

} // namespace gr::radcom

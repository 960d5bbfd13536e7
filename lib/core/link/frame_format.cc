#include "core/link/frame_format.h"

#include "core/dsp/checks.h"
#include "core/link/preamble.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

constexpr int64_t max_held_samples = 1 << 25;
constexpr int crc_size = 4, header_parity = 18, payload_parity = 48;
constexpr size_t header_block_size = frame_header::packed_size + header_parity;

void append_number(byte_string& bytes, uint64_t value, int size)
{
    while (size--)
        bytes.push_back(value >> 8 * size);
}

uint64_t read_number(const byte_string& bytes, size_t at, int size)
{
    uint64_t value = 0;
    while (size--)
        value = value << 8 | bytes[at++];
    return value;
}

void append_crc(byte_string& bytes)
{
    append_number(bytes, crc32(bytes.data(), bytes.size()), crc_size);
}

bool crc_holds(const byte_string& bytes, size_t covered)
{
    return crc32(bytes.data(), covered) == read_number(bytes, covered, crc_size);
}

// Seeded by the header, so that a file of equal packets still gives ever new pulses.
splitmix payload_scrambler(const frame_header& header)
{
    return splitmix(read_number(header.pack(), frame_header::packed_size - crc_size, crc_size));
}

splitmix header_scrambler(int copy) { return splitmix(1 + copy); }

} // namespace

bool frame_header::usable() const
{
    // An empty transfer is one frame with a single byte of padding.
    return version == format_version && coding <= 1 && length >= 1 && length <= max_length &&
           transfer_id <= 0xffff && offset <= open_ended && transfer_size <= open_ended &&
           (transfer_size == open_ended || offset + length <= std::max<uint64_t>(transfer_size, 1));
}

byte_string frame_header::pack() const
{
    byte_string bytes;
    append_number(bytes, version, 1);
    append_number(bytes, coding, 1);
    append_number(bytes, length, 2);
    append_number(bytes, transfer_id, 2);
    append_number(bytes, offset, 5);
    append_number(bytes, transfer_size, 5);
    append_crc(bytes);
    return bytes;
}

std::optional<frame_header> frame_header::unpack(const byte_string& bytes)
{
    if (bytes.size() < packed_size || !crc_holds(bytes, packed_size - crc_size))
        return {};
    frame_header header;
    header.version = bytes[0];
    header.coding = bytes[1];
    header.length = read_number(bytes, 2, 2);
    header.transfer_id = read_number(bytes, 4, 2);
    header.offset = read_number(bytes, 6, 5);
    header.transfer_size = read_number(bytes, 11, 5);
    return header;
}

frame_codec::frame_codec(const waveform& shape)
    : d_mapping(require_data(shape)), d_bits(shape.bits_per_pulse()),
      d_symbol_size(shape.bytes_per_symbol()), d_header_code(header_parity),
      d_payload_code(payload_parity), d_preamble(preamble_symbols(shape)),
      d_pulses_per_header(pulses_for(header_block_size)),
      // Where a pulse holds many bytes, one wrong pulse is more than the code repairs.
      d_header_copies(d_pulses_per_header >= 8   ? 1
                      : d_pulses_per_header >= 4 ? 2
                                                 : 3)
{
}

size_t frame_codec::payload_block_size(const frame_header& header) const
{
    const size_t size = header.length + crc_size;
    return header.coding ? d_payload_code.block_size(size) : size;
}

size_t frame_codec::payload_pulses(const frame_header& header) const
{
    return pulses_for(payload_block_size(header));
}

int64_t frame_codec::lead_samples(int period, int antennas) const
{
    const int64_t pulses = preamble_pulses() + header_pulses();
    const int64_t longest = max_held_samples / (pulses * antennas);
    require(period <= longest, "pri is too long for the link: with ", antennas,
            " antenna(s) and this waveform it can be at most ", longest, " samples, not ", period);
    return pulses * period;
}

void frame_codec::append_block(byte_string block, size_t pulses, splitmix& scrambler,
                               byte_string& symbols)
{
    block.resize((pulses * d_bits + 7) / 8);
    scrambler.scramble(block);
    const size_t start = symbols.size();
    symbols.resize(start + pulses * d_symbol_size);
    for (size_t pulse = 0; pulse < pulses; ++pulse)
        d_mapping.encode(block.data(), pulse * d_bits, d_bits,
                         &symbols[start + pulse * d_symbol_size]);
}

byte_string frame_codec::read_block(const uint8_t* symbols, size_t size, splitmix scrambler)
{
    const size_t pulses = pulses_for(size);
    byte_string block((pulses * d_bits + 7) / 8);
    for (size_t pulse = 0; pulse < pulses; ++pulse)
        d_mapping.decode(symbols + pulse * d_symbol_size, block.data(), pulse * d_bits, d_bits);
    block.resize(size);
    scrambler.scramble(block);
    return block;
}

void frame_codec::append_frame(const frame_header& header, byte_string payload,
                               byte_string& symbols)
{
    symbols.insert(symbols.end(), d_preamble.begin(), d_preamble.end());
    byte_string header_block = header.pack();
    d_header_code.append_parity(header_block);
    for (int copy = 0; copy < d_header_copies; ++copy) {
        splitmix scrambler = header_scrambler(copy);
        append_block(header_block, d_pulses_per_header, scrambler, symbols);
    }
    append_crc(payload);
    if (header.coding)
        d_payload_code.append_parity(payload);
    splitmix scrambler = payload_scrambler(header);
    append_block(std::move(payload), payload_pulses(header), scrambler, symbols);
}

void frame_codec::append_idle(splitmix& random, size_t pulses, byte_string& symbols)
{
    append_block({}, pulses, random, symbols);
}

std::optional<frame_header> frame_codec::decode_header(const uint8_t* symbols)
{
    for (int copy = 0; copy < d_header_copies; ++copy) {
        byte_string block = read_block(symbols + copy * d_pulses_per_header * d_symbol_size,
                                       header_block_size, header_scrambler(copy));
        if (!frame_header::unpack(block))
            d_header_code.correct(block, frame_header::packed_size);
        if (const auto header = frame_header::unpack(block))
            return header;
    }
    return {};
}

std::optional<decoded_payload> frame_codec::decode_payload(const frame_header& header,
                                                           const uint8_t* symbols)
{
    byte_string block = read_block(symbols, payload_block_size(header), payload_scrambler(header));
    int corrected = 0;
    if (!crc_holds(block, header.length)) {
        if (header.coding)
            corrected = d_payload_code.correct(block, header.length + crc_size);
        if (corrected == 0 || !crc_holds(block, header.length))
            return {};
    }
    block.resize(header.length);
    return decoded_payload{std::move(block), corrected};
}

} // namespace gr::radcom

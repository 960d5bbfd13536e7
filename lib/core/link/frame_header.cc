#include "core/link/frame_header.h"

#include "core/dsp/checks.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

// Calls action(field, size in bytes) for each field, in the order in which they are sent.
template <class Header, class Action>
void for_each_field(Header& header, Action action)
{
    action(header.version, 1);
    action(header.coding, 1);
    action(header.length, 2);
    action(header.transfer_id, 2);
    action(header.offset, 5);
    action(header.transfer_size, 5);
    if (header.format == 1)
        return;
    action(header.transfer_check, 8);
    action(header.frame_type, 1);
    action(header.source, 2);
    action(header.destination, 2);
}

} // namespace

int coding_named(const std::string& fec)
{
    const auto found = std::find_if(codings.begin(), codings.end(),
                                    [&](const coding_scheme& one) { return fec == one.name; });
    require(found != codings.end(), "fec must be none, rs or ldpc, not ", fec);
    return found - codings.begin();
}

void frame_header::set_coding(int number)
{
    coding = number;
    format = version = codings.at(number).format;
}

bool frame_header::usable() const
{
    const bool known = version == format && size_t(coding) < codings.size() &&
                       codings[coding].format == format && (frame_type == 0 || is_station());
    // An empty transfer is one frame with a single byte of padding.
    return known && length >= 1 && length <= max_length && transfer_id <= 0xffff &&
           offset <= open_ended && transfer_size <= open_ended &&
           (is_station() || transfer_size == open_ended ||
            offset + length <= std::max<uint64_t>(transfer_size, 1));
}

byte_string frame_header::fields() const
{
    byte_string bytes;
    for_each_field(*this, [&](uint64_t value, int size) { append_number(bytes, value, size); });
    return bytes;
}

frame_header frame_header::from_fields(const byte_string& bytes)
{
    frame_header header;
    header.format = bytes.size() == field_bytes(1) ? 1 : 2;
    size_t at = 0;
    for_each_field(header, [&](auto& field, int size) {
        field = read_number(bytes, at, size);
        at += size;
    });
    return header;
}

byte_string frame_header::pack() const
{
    byte_string bytes = fields();
    append_crc(bytes);
    return bytes;
}

std::optional<frame_header> frame_header::unpack(byte_string bytes)
{
    const size_t size = bytes.size() - crc_size;
    if ((size != field_bytes(1) && size != field_bytes(2)) || !crc_holds(bytes, size))
        return {};
    bytes.resize(size);
    return from_fields(bytes);
}

} // namespace gr::radcom

#include "core/link/station_frame.h"

#include "core/dsp/checks.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

// The version, the coding and the length, which follow from the rest.
constexpr size_t implied_bytes = 4;

} // namespace

station_frame station_frame::from_bytes(const byte_string& bytes)
{
    frame_header implied;
    implied.set_coding(coding_named("ldpc"));
    const size_t given = frame_header::field_bytes(implied.format) - implied_bytes;
    implied.length = in_range("a station's frame's length", bytes.size(), given + 1,
                              given + frame_header::max_length) -
                     given;
    byte_string fields = implied.fields();
    std::copy_n(bytes.begin(), given, fields.begin() + implied_bytes);
    const frame_header header = frame_header::from_fields(fields);
    require(header.is_station(), "a station's frame has the type 1, not ", header.frame_type);
    return {header, {bytes.begin() + given, bytes.end()}};
}

byte_string station_frame::bytes() const
{
    byte_string all = header.fields();
    all.erase(all.begin(), all.begin() + implied_bytes);
    all.insert(all.end(), payload.begin(), payload.end());
    return all;
}

} // namespace gr::radcom

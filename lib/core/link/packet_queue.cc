#include "core/link/packet_queue.h"

#include "core/dsp/checks.h"

#include <algorithm>
#include <filesystem>

namespace gr::radcom
{
namespace
{

constexpr size_t fingerprint_bytes = 1 << 20, max_files = 256;

} // namespace

file_packets::file_packets(const std::string& path, int64_t packet_size, bool repeat)
    : d_path(path),
      d_packet_size(in_range("packet_size", packet_size, 1, frame_header::max_length)),
      d_repeat(repeat)
{
    // The size is asked first: opening a pipe would wait for its writer.
    std::error_code error;
    d_header.transfer_size = std::filesystem::file_size(path, error);
    require(!error, "cannot send ", path, ": ",
            error == std::errc::not_supported ? "it is no regular file" : error.message());
    require(size() < frame_header::open_ended, "cannot send ", path, ": it is 1 TiB or more");
    d_file.open(path, std::ios::binary);
    require(d_file.is_open(), "cannot send ", path, ": it cannot be read");

    // An id taken from the content is the same on every run, so repeats fill each other's gaps.
    const byte_string start = read(0, std::min<uint64_t>(size(), fingerprint_bytes));
    d_header.transfer_id = crc32(start.data(), start.size()) & 0xffff;
}

byte_string file_packets::read(uint64_t offset, size_t count)
{
    byte_string bytes(count);
    d_file.seekg(offset);
    if (!d_file.read(reinterpret_cast<char*>(bytes.data()), count))
        throw std::runtime_error(d_path + " shrank or became unreadable while it was being sent");
    return bytes;
}

packet file_packets::next()
{
    const uint64_t offset = d_header.offset;
    packet item{d_header, read(offset, std::min<uint64_t>(d_packet_size, size() - offset))};
    if (item.payload.empty())
        item.payload.push_back(0);
    item.header.length = item.payload.size();
    const bool last = offset + item.header.length >= size();
    d_header.offset = last ? 0 : offset + item.header.length;
    d_done = last && !d_repeat;
    return item;
}

packet_queue::packet_queue(int64_t capacity_bytes)
    : d_capacity(in_range("queue_bytes", capacity_bytes, 1, 1 << 30))
{
}

void packet_queue::push(packet item)
{
    d_bytes += cost(item.payload.size());
    d_packets.push_back(std::move(item));
}

void packet_queue::push(file_packets file)
{
    require(d_files.size() < max_files, "at most ", max_files, " files can wait to be sent");
    d_files.push_back(std::move(file));
}

packet packet_queue::pop()
{
    if (d_packets.empty()) {
        packet item = d_files.front().next();
        if (d_files.front().done())
            d_files.pop_front();
        return item;
    }
    packet item = std::move(d_packets.front());
    d_packets.pop_front();
    d_bytes -= cost(item.payload.size());
    return item;
}

} // namespace gr::radcom

#include "core/link/packet_queue.h"

#include "core/dsp/checks.h"
#include "core/link/blake2b.h"

#include <algorithm>
#include <filesystem>

namespace gr::radcom
{
namespace
{

constexpr size_t bytes_per_read = 1 << 20, max_files = 256;

} // namespace

file_packets::file_packets(const std::string& path, int64_t packet_size, bool repeat, int format)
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
    blake2b_64 check;
    for (uint64_t offset = 0; offset < size(); offset += bytes_per_read) {
        const byte_string part = read(offset, std::min<uint64_t>(size() - offset, bytes_per_read));
        d_whole_crc = crc32(part.data(), part.size(), d_whole_crc);
        if (format > 1)
            check.add(part);
    }
    d_header.transfer_id = d_whole_crc & 0xffff;
    d_header.transfer_check = format > 1 ? check.finish() : 0;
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
    packet item{d_header, read(offset, std::min<uint64_t>(d_packet_size, size() - offset)), true};
    d_crc_so_far = crc32(item.payload.data(), item.payload.size(), offset ? d_crc_so_far : 0);
    if (item.payload.empty())
        item.payload.push_back(0);
    item.header.length = item.payload.size();
    const bool last = offset + item.header.length >= size();
    // Without its last packet, no receiver takes a mix of two versions for the whole file.
    if (last && d_crc_so_far != d_whole_crc)
        throw std::runtime_error(d_path + " changed while it was being sent");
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

void packet_queue::keep_sent(packet item, uint64_t end)
{
    item.sent_before = true;
    d_sent.emplace_back(std::move(item), end);
}

void packet_queue::forget_sent(uint64_t until)
{
    while (!d_sent.empty() && d_sent.front().second <= until)
        d_sent.pop_front();
}

void packet_queue::recall_sent(uint64_t passed_on)
{
    for (; !d_sent.empty(); d_sent.pop_back())
        if (auto& [item, end] = d_sent.back(); item.of_file || end > passed_on) {
            d_bytes += cost(item.payload.size());
            d_packets.push_front(std::move(item));
        }
}

} // namespace gr::radcom

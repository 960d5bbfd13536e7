#pragma once

#include "core/link/frame_format.h"

#include <deque>
#include <fstream>
#include <string>

namespace gr::radcom
{

struct packet {
    frame_header header;
    byte_string payload;
};

// Cuts a file into packets, reading each only when it is asked for.
class file_packets
{
public:
    file_packets(const std::string& path, int64_t packet_size, bool repeat);

    bool done() const { return d_done; }
    uint64_t size() const { return d_header.transfer_size; }
    packet next();

private:
    byte_string read(uint64_t offset, size_t count);

    std::string d_path;
    size_t d_packet_size;
    bool d_repeat, d_done = false;
    std::ifstream d_file;
    frame_header d_header;
};

// What waits to be sent: single packets up to a bound, which go first, and whole files.
class packet_queue
{
public:
    explicit packet_queue(int64_t capacity_bytes);

    bool has_room(size_t length) const
    {
        return d_bytes + cost(length) <= d_capacity || d_packets.empty();
    }
    void push(packet item);
    void push(file_packets file);
    bool empty() const { return d_packets.empty() && d_files.empty(); }
    packet pop();

private:
    static size_t cost(size_t length) { return length + sizeof(packet); }

    size_t d_capacity, d_bytes = 0;
    std::deque<packet> d_packets;
    std::deque<file_packets> d_files;
};

} // namespace gr::radcom

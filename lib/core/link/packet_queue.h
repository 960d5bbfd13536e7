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
    bool of_file = false, sent_before = false;
};

// Cuts a file into packets. It reads the file through once for the header's id and check, and then
// each packet when it is asked for.
class file_packets
{
public:
    file_packets(const std::string& path, int64_t packet_size, bool repeat, int format);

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
    uint32_t d_whole_crc = 0, d_crc_so_far = 0;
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

    // Keeps a packet whose frame ends at this place in the stream, until forget_sent() passes it.
    void keep_sent(packet item, uint64_t end);
    void forget_sent(uint64_t until);
    // Queues again, first, what a broken stream may have lost. A file's packets say where they
    // belong, so a repeat is harmless. Others return only if they end after `passed_on`.
    void recall_sent(uint64_t passed_on);

private:
    // Each packet is charged for its bookkeeping, so that tiny ones are bounded too.
    static size_t cost(size_t length) { return length + 64; }

    size_t d_capacity, d_bytes = 0;
    std::deque<packet> d_packets;
    std::deque<file_packets> d_files;
    std::deque<std::pair<packet, uint64_t>> d_sent;
};

} // namespace gr::radcom

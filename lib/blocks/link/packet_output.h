#pragma once

#include "core/link/frame_format.h"

#include <gnuradio/block.h>

#include <mutex>

namespace gr::radcom
{

// A block's message ports "pdus" and, for the frames of a two-way link, "station_frames". It waits
// for a slow subscriber, and drops packets for one that has stopped taking them.
class packet_output
{
public:
    explicit packet_output(gr::block& block);

    // Adds the header's fields to the metadata. Without a payload, it counts a CRC failure.
    void deliver(const frame_header& header, const std::optional<decoded_payload>& payload,
                 pmt::pmt_t metadata);

    // From any thread.
    std::map<std::string, uint64_t> counts() const;

private:
    bool publish(const pmt::pmt_t& port, const pmt::pmt_t& metadata, const byte_string& bytes);
    void count(const char* counter, uint64_t more = 1);

    gr::block& d_block;
    bool d_stuck = false;
    mutable std::mutex d_mutex;
    std::map<std::string, uint64_t> d_counts{{"packets", 0},        {"bytes", 0},
                                             {"crc_failures", 0},   {"corrected_bytes", 0},
                                             {"station_frames", 0}, {"undelivered", 0}};
};

} // namespace gr::radcom

#include "blocks/link/packet_output.h"

#include "blocks/keys.h"
#include "blocks/support.h"
#include "core/link/station_frame.h"

namespace gr::radcom
{
namespace
{

constexpr size_t max_queued_packets = 256;
constexpr double patience_s = 5;

const pmt::pmt_t station_port = pmt::mp("station_frames");

} // namespace

packet_output::packet_output(gr::block& block) : d_block(block)
{
    block.message_port_register_out(keys::pdus);
    block.message_port_register_out(station_port);
}

void packet_output::deliver(const frame_header& header,
                            const std::optional<decoded_payload>& payload, pmt::pmt_t metadata)
{
    if (!payload)
        return count("crc_failures");
    count("corrected_bytes", payload->corrected_bytes);
    if (header.is_station()) {
        if (publish(station_port, metadata, station_frame{header, payload->bytes}.bytes()))
            count("station_frames");
        return;
    }

    const auto add = [&](const pmt::pmt_t& key, uint64_t value) {
        metadata = pmt::dict_add(metadata, key, pmt::from_uint64(value));
    };
    add(keys::offset, header.offset);
    add(keys::transfer_id, header.transfer_id);
    if (header.transfer_size != frame_header::open_ended)
        add(keys::transfer_size, header.transfer_size);
    if (header.transfer_check)
        add(keys::transfer_check, header.transfer_check);
    add(pmt::mp("corrected_bytes"), payload->corrected_bytes);
    metadata = pmt::dict_add(metadata, pmt::mp("fec"), pmt::mp(codings.at(header.coding).name));
    if (publish(keys::pdus, metadata, payload->bytes)) {
        count("packets");
        count("bytes", payload->bytes.size());
    }
}

bool packet_output::publish(const pmt::pmt_t& port, const pmt::pmt_t& metadata,
                            const byte_string& bytes)
{
    const bool was_stuck = d_stuck;
    d_stuck = !wait_for_subscribers(d_block, port, max_queued_packets, d_stuck ? 0 : patience_s);
    if (d_stuck && !was_stuck)
        gr::logger(d_block.name())
            .warn("a subscriber takes no packets; dropping them until it does");
    if (d_stuck)
        count("undelivered");
    else
        d_block.message_port_pub(port,
                                 pmt::cons(metadata, pmt::init_u8vector(bytes.size(), bytes)));
    return !d_stuck;
}

std::map<std::string, uint64_t> packet_output::counts() const
{
    std::scoped_lock lock(d_mutex);
    return d_counts;
}

void packet_output::count(const char* counter, uint64_t more)
{
    std::scoped_lock lock(d_mutex);
    d_counts[counter] += more;
}

} // namespace gr::radcom

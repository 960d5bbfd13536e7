#include <gnuradio/radcom/deframer.h>

#include "blocks/support.h"
#include "blocks/keys.h"
#include "core/link/frame_format.h"

#include <mutex>

namespace gr::radcom
{
namespace
{

constexpr size_t max_queued_packets = 256;
constexpr double patience_s = 5;

class deframer_impl : public deframer
{
public:
    explicit deframer_impl(const waveform& shape)
        : gr::block("deframer", streams<uint8_t>(1), streams<uint8_t>(0)), d_codec(shape),
          d_symbol_size(shape.bytes_per_symbol())
    {
        frame_header longest;
        longest.coding = 1;
        longest.length = frame_header::max_length;
        d_max_bytes = d_codec.payload_pulses(longest) * d_symbol_size;
        message_port_register_out(keys::pdus);
    }

    std::map<std::string, uint64_t> counts() const override
    {
        std::scoped_lock lock(d_mutex);
        return d_counts;
    }

    void forecast(int, gr_vector_int& required) override { required[0] = d_symbol_size; }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        return guarded(*this, [&] {
            const auto* in = static_cast<const uint8_t*>(inputs[0]);
            const int usable = available[0] / d_symbol_size * d_symbol_size;
            int taken = 0;
            const auto take = [&](int until) {
                if (until > taken && d_symbols.size() <= d_max_bytes)
                    d_symbols.insert(d_symbols.end(), in + taken, in + until);
                taken = std::max(taken, until);
            };
            std::vector<gr::tag_t> tags;
            get_tags_in_window(tags, 0, 0, usable);
            for (const gr::tag_t& tag : tags) {
                const int symbol = (tag.offset - nitems_read(0)) / d_symbol_size * d_symbol_size;
                if (pmt::eq(tag.key, keys::frame_start)) {
                    take(symbol);
                    d_symbols.clear();
                } else if (pmt::eq(tag.key, keys::frame_end)) {
                    take(symbol + d_symbol_size);
                    end_frame(tag.value);
                }
            }
            take(usable);
            consume_each(usable);
            return 0;
        });
    }

private:
    void count(const char* counter, uint64_t more = 1)
    {
        std::scoped_lock lock(d_mutex);
        d_counts[counter] += more;
    }

    void end_frame(const pmt::pmt_t& tag)
    {
        const auto header = frame_header::unpack(pmt::u8vector_elements(pmt::cdr(tag)));
        const bool whole = header && header->usable() &&
                           d_symbols.size() == d_codec.payload_pulses(*header) * d_symbol_size;
        auto payload = whole ? d_codec.decode_payload(*header, d_symbols.data()) : std::nullopt;
        if (!payload)
            return count("crc_failures");
        count("corrected_bytes", payload->corrected_bytes);

        pmt::pmt_t metadata = pmt::car(tag);
        const auto add = [&](const pmt::pmt_t& key, uint64_t value) {
            metadata = pmt::dict_add(metadata, key, pmt::from_uint64(value));
        };
        add(keys::offset, header->offset);
        add(keys::transfer_id, header->transfer_id);
        if (header->transfer_size != frame_header::open_ended)
            add(keys::transfer_size, header->transfer_size);
        add(pmt::mp("corrected_bytes"), payload->corrected_bytes);
        metadata = pmt::dict_add(metadata, pmt::mp("fec"), pmt::mp(header->coding ? "rs" : "none"));
        deliver(pmt::cons(metadata, pmt::init_u8vector(payload->bytes.size(), payload->bytes)));
    }

    void deliver(const pmt::pmt_t& pdu)
    {
        const bool was_stuck = d_stuck;
        d_stuck =
            !wait_for_subscribers(*this, keys::pdus, max_queued_packets, d_stuck ? 0 : patience_s);
        if (d_stuck && !was_stuck)
            d_logger->warn("a subscriber takes no packets; dropping them until it does");
        count(d_stuck ? "undelivered" : "packets");
        if (!d_stuck)
            message_port_pub(keys::pdus, pdu);
    }

    frame_codec d_codec;
    const int d_symbol_size;
    size_t d_max_bytes;
    byte_string d_symbols;
    bool d_stuck = false;

    mutable std::mutex d_mutex;
    std::map<std::string, uint64_t> d_counts{
        {"packets", 0}, {"crc_failures", 0}, {"corrected_bytes", 0}, {"undelivered", 0}};
};

} // namespace

deframer::sptr deframer::make(const waveform& waveform)
{
    return gnuradio::make_block_sptr<deframer_impl>(waveform);
}

} // namespace gr::radcom

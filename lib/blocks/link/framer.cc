#include <gnuradio/radcom/framer.h>

#include "blocks/support.h"
#include "blocks/keys.h"
#include "core/dsp/checks.h"
#include "core/link/packet_queue.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <condition_variable>
#include <mutex>

namespace gr::radcom
{
namespace
{

constexpr int idle_pulses_at_once = 16;
// The receiver's interpolator looks this far past a frame.
constexpr int guard_samples = 16;
// Idle pulses already in the buffer delay a new packet, so keep it short.
constexpr int buffer_bytes = 4096;
// About the most that the buffers between the modulator and a radio or receiver hold.
constexpr int samples_in_buffers = 1 << 20;

uint64_t metadata_number(const pmt::pmt_t& metadata, const pmt::pmt_t& key, uint64_t absent)
{
    const auto value =
        pmt::is_dict(metadata) ? pmt::dict_ref(metadata, key, pmt::PMT_NIL) : pmt::PMT_NIL;
    if (pmt::is_null(value))
        return absent;
    require(pmt::is_uint64(value) || (pmt::is_integer(value) && pmt::to_long(value) >= 0), "its ",
            pmt::symbol_to_string(key), " is no whole number from 0 up");
    return pmt::to_uint64(value);
}

class framer_impl : public framer
{
public:
    framer_impl(const waveform& shape, std::optional<int64_t> pri, const std::string& fec,
                bool idle, uint64_t seed, int64_t queue_bytes)
        : gr::block("framer", streams<uint8_t>(0), streams<uint8_t>(1)), d_codec(shape),
          d_queue(queue_bytes), d_symbol_size(shape.bytes_per_symbol()),
          d_coding(coding_named(fec)), d_idle(idle), d_random(~seed)
    {
        const int period = shape.period(pri), gap = period - shape.samples_per_pulse();
        d_codec.lead_samples(period, 1, codings[d_coding].format);
        d_bytes_in_buffers = buffer_bytes + (samples_in_buffers / period + 1) * d_symbol_size;
        d_guard_pulses = (std::max(0, guard_samples - gap) + period - 1) / period;
        set_max_output_buffer(buffer_bytes);
        message_port_register_in(keys::pdus);
        set_msg_handler(keys::pdus, [this](const pmt::pmt_t& pdu) { take_pdu(pdu); });
    }

    bool send(const std::vector<uint8_t>& payload, double timeout_s) override
    {
        const std::chrono::duration<double> timeout(in_range("timeout_s", timeout_s, 0, 1e9));
        std::unique_lock lock(d_mutex);
        require_open();
        if (!d_room.wait_for(lock, timeout, [&] { return d_queue.has_room(payload.size()); }))
            return false;
        enqueue(payload, pmt::PMT_NIL);
        wake();
        return true;
    }

    void send_file(const std::string& path, int64_t packet_size, bool repeat) override
    {
        file_packets file(path, packet_size, repeat, codings[d_coding].format);
        std::scoped_lock lock(d_mutex);
        require_open();
        d_queue.push(std::move(file));
        wake();
    }

    void finish() override
    {
        std::scoped_lock lock(d_mutex);
        d_finishing = true;
        wake();
    }

    uint64_t frame_pulses(int64_t length) const override
    {
        frame_header header;
        header.set_coding(d_coding);
        header.length = in_range("packet_size", length, 1, frame_header::max_length);
        return d_codec.preamble_pulses(header.format) + d_codec.header_pulses(header.format) +
               d_codec.payload_pulses(header);
    }

    std::map<std::string, uint64_t> counts() const override
    {
        std::scoped_lock lock(d_mutex);
        return d_counts;
    }

    bool start() override
    {
        forget_done_notices(*this);
        std::scoped_lock lock(d_mutex);
        // A run that came to its end has lost nothing, but unlock() can cut off even its tail.
        const bool unlocked = d_starts.after_unlock(*this);
        if (d_ended && !unlocked)
            d_queue.forget_sent(UINT64_MAX);
        d_queue.recall_sent(d_passed_on);
        d_symbols.clear();
        d_sent = 0;
        d_earlier_pulses = d_counts["pulses"];
        d_in_burst = d_ended = false;
        return framer::start();
    }

    bool stop() override
    {
        std::scoped_lock lock(d_mutex);
        d_ended = d_ended || finished();
        d_passed_on = UINT64_MAX;
        if (!d_ended && detail()) {
            const auto buffer = detail()->output(0);
            gr::thread::scoped_lock buffer_lock(*buffer->mutex());
            for (size_t reader = 0; reader < buffer->nreaders(); ++reader)
                d_passed_on = std::min(d_passed_on, buffer->reader(reader)->nitems_read());
        }
        return framer::stop();
    }

    int general_work(int room, gr_vector_int&, gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            // The news that upstream has finished can overtake its last messages.
            while (const auto pdu = delete_head_nowait(keys::pdus))
                take_pdu(pdu);
            std::scoped_lock lock(d_mutex);
            int produced = 0;
            while (produced < room && (d_sent < d_symbols.size() || refill(produced))) {
                const int count = std::min<size_t>(room - produced, d_symbols.size() - d_sent);
                std::copy_n(&d_symbols[d_sent], count,
                            static_cast<uint8_t*>(outputs[0]) + produced);
                d_sent += count;
                produced += count;
            }
            const uint64_t written = nitems_written(0) + produced;
            d_counts["pulses"] = d_earlier_pulses + written / d_symbol_size;
            d_queue.forget_sent(written - std::min(written, d_bytes_in_buffers));
            d_ended = produced == 0 && d_finishing;
            // With nothing to send, the scheduler would never see that the reader has gone.
            return d_ended || (produced == 0 && downstream_done(*this)) ? WORK_DONE : produced;
        });
    }

private:
    void require_open()
    {
        require(!d_finishing || d_ended, "the transmitter has been told to finish");
        d_finishing = false;
    }

    void wake()
    {
        if (const auto running = detail())
            running->d_tpb.notify_msg();
    }

    void enqueue(const byte_string& payload, const pmt::pmt_t& metadata)
    {
        frame_header header;
        header.length = in_range("a packet's length", payload.size(), 1, frame_header::max_length);
        header.offset = metadata_number(metadata, keys::offset, d_stream_offset);
        header.transfer_size =
            metadata_number(metadata, keys::transfer_size, frame_header::open_ended);
        header.transfer_id =
            in_range("transfer_id", metadata_number(metadata, keys::transfer_id, 0), 0, 0xffff);
        header.transfer_check = metadata_number(metadata, keys::transfer_check, 0);
        require(header.usable(), "its offset and length do not fit its transfer_size");
        d_stream_offset = (header.offset + header.length) & frame_header::open_ended;
        d_queue.push(packet{header, payload});
    }

    void take_pdu(const pmt::pmt_t& pdu)
    {
        std::scoped_lock lock(d_mutex);
        try {
            require(pmt::is_pair(pdu) && pmt::is_u8vector(pmt::cdr(pdu)), "it is no PDU of bytes");
            if (d_queue.has_room(pmt::length(pmt::cdr(pdu))))
                enqueue(pmt::u8vector_elements(pmt::cdr(pdu)), pmt::car(pdu));
            else
                drop("full_queue", "the queue is full");
        } catch (const std::exception& error) {
            drop("bad_pdus", error.what());
        }
    }

    void drop(const char* counter, const char* cause)
    {
        // At 1, 2, 4, 8 and so on, so that a flood does not flood the log.
        if (const uint64_t count = ++d_counts[counter]; (count & (count - 1)) == 0)
            d_logger->warn("dropped a message ({} so far): {}", count, cause);
    }

    bool refill(int produced)
    {
        d_symbols.clear();
        d_sent = 0;
        if (d_queue.empty()) {
            if (d_idle && !d_finishing)
                d_codec.append_idle(d_random, idle_pulses_at_once, d_symbols);
            return !d_symbols.empty();
        }
        packet item = d_queue.pop();
        d_room.notify_all();
        item.header.set_coding(d_coding);
        if (!item.sent_before) {
            ++d_counts["packets"];
            d_counts["bytes"] += item.header.transfer_size ? item.header.length : 0;
        }
        d_codec.append_frame(item.header, item.payload, d_symbols);
        d_queue.keep_sent(std::move(item), nitems_written(0) + produced + d_symbols.size());
        if (!d_idle)
            mark_burst(nitems_written(0) + produced);
        return true;
    }

    void mark_burst(uint64_t start)
    {
        if (!d_in_burst)
            add_item_tag(0, start, keys::tx_sob, pmt::PMT_T);
        d_in_burst = !d_queue.empty();
        if (d_in_burst)
            return;
        if (!d_finishing)
            d_codec.append_idle(d_random, d_guard_pulses, d_symbols);
        add_item_tag(0, start + d_symbols.size() - 1, keys::tx_eob, pmt::PMT_T);
    }

    frame_codec d_codec;
    packet_queue d_queue;
    const int d_symbol_size, d_coding;
    const bool d_idle;
    splitmix d_random;
    int d_guard_pulses;
    uint64_t d_bytes_in_buffers;
    start_watch d_starts;

    mutable std::mutex d_mutex;
    std::condition_variable d_room;
    byte_string d_symbols;
    size_t d_sent = 0;
    uint64_t d_stream_offset = 0, d_earlier_pulses = 0, d_passed_on = 0;
    bool d_in_burst = false, d_finishing = false, d_ended = false;
    std::map<std::string, uint64_t> d_counts{
        {"packets", 0}, {"bytes", 0}, {"pulses", 0}, {"bad_pdus", 0}, {"full_queue", 0}};
};

} // namespace

framer::sptr framer::make(const waveform& waveform, std::optional<int64_t> pri,
                          const std::string& fec, bool idle, uint64_t seed, int64_t queue_bytes)
{
    return gnuradio::make_block_sptr<framer_impl>(waveform, pri, fec, idle, seed, queue_bytes);
}

} // namespace gr::radcom

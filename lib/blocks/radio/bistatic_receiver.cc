#include <gnuradio/radcom/bistatic_receiver.h>
#include <gnuradio/radcom/radar_settings.h>

#include "blocks/link/frame_input.h"
#include "blocks/link/packet_output.h"
#include "blocks/radio/radio_streams.h"
#include "core/link/packet_decoder.h"
#include "core/radio/bistatic/front_end.h"

#include <atomic>

namespace gr::radcom
{
namespace
{

constexpr int samples_per_step = 1 << 15, output_buffer_samples = 1 << 18;
// The pulses of a longer frame than this are decided without waiting for it.
constexpr int64_t longest_wait = 1 << 22;

class bistatic_receiver_impl : public bistatic_receiver, private payload_sink
{
public:
    bistatic_receiver_impl(const waveform& shape, double samp_rate, double center_freq, int period,
                           int channels, int delay_offset, bool quiet)
        : gr::block("bistatic_receiver", streams<gr_complex>(channels),
                    streams<gr_complex>(1 + channels)),
          d_shape(shape), d_samp_rate(samp_rate), d_period(period), d_channels(channels),
          d_delay_offset(delay_offset), d_quiet(quiet), d_center_freq(center_freq), d_codec(shape),
          d_decoder(shape), d_input(*this, shape, period, channels, samp_rate, *this),
          d_output(*this), d_clock(samp_rate),
          // The receiver's filters hold back some periods and subpulses too.
          d_header_samples(
              int64_t(d_codec.preamble_pulses(frame_formats) + 8 +
                      std::max(d_codec.header_pulses(1), d_codec.header_pulses(frame_formats))) *
                  period +
              128 * shape.samples_per_subpulse() + 2 * samples_per_step)
    {
        for (int port = 0; port <= channels; ++port)
            set_min_output_buffer(port, output_buffer_samples);
        begin_stream();
    }

    void set_center_freq(double center_freq) override
    {
        d_center_freq = d_shape.carrier(center_freq);
    }

    std::map<std::string, uint64_t> counts() const override
    {
        auto all = d_input.counts();
        all.merge(d_output.counts());
        std::scoped_lock lock(d_mutex);
        all["trains"] = d_earlier.trains + d_status.trains;
        all["pulses"] = d_earlier.pulses + d_status.pulses;
        all["decoded_pulses"] = d_earlier.known_pulses + d_status.known_pulses;
        return all;
    }

    std::map<std::string, double> status() const override
    {
        auto all = d_input.status();
        std::scoped_lock lock(d_mutex);
        const double if_known = d_status.trains ? 1 : NAN;
        all["locked"] = d_status.locked;
        all["carrier_offset_hz"] = if_known * d_status.carrier_offset * d_samp_rate;
        all["clock_offset_ppm"] = if_known * d_status.clock_offset * 1e6;
        all["first_path_db"] = if_known * 10 * std::log10(d_status.first_path_lead + 1e-10);
        return all;
    }

    bool start() override
    {
        d_decoder.packets().clear();
        d_input.start();
        // The radar's time must not run backwards after a lock or a restart.
        d_first_index = d_ended ? 0 : d_first_index + d_samples + d_lost;
        begin_stream();
        return true;
    }

    bool stop() override
    {
        if (!d_quiet)
            d_input.warn_if_unheard();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        for (size_t port = 0; port < required.size(); ++port)
            required[port] = !d_front_end->output().ready() && d_input.needs_samples(port);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            if (!d_front_end->output().ready() && !d_input.ended())
                read(available, inputs);
            const int produced = write(room, outputs);
            d_ended = d_input.ended() && produced == 0;
            return d_ended || (produced == 0 && downstream_done(*this)) ? WORK_DONE : produced;
        });
    }

private:
    void begin_stream()
    {
        d_front_end.emplace(d_shape, d_period, d_channels, d_samp_rate, d_center_freq,
                            d_delay_offset);
        d_clock = sample_clock(d_samp_rate);
        d_samples = d_lost = 0;
        d_open_frame.reset();
        d_ended = false;
        std::scoped_lock lock(d_mutex);
        d_earlier.trains += d_status.trains;
        d_earlier.pulses += d_status.pulses;
        d_earlier.known_pulses += d_status.known_pulses;
        d_status = {};
    }

    void open(const frame_header& header) override
    {
        d_decoder.open(header);
        d_open_frame = d_samples - d_header_samples;
    }

    void take(const followed_pulse& pulse) override { d_decoder.take(pulse); }

    // Of a damaged frame, the preamble and the header are still known.
    void close(const frame_quality& quality) override
    {
        d_decoder.close(quality);
        d_open_frame.reset();
        const received_packet& packet = d_decoder.packets().back();
        const frame_header& header = packet.header;
        known_frame frame{quality.start, quality.carrier_offset, quality.clock_offset, {}};
        d_codec.append_frame(header,
                             packet.payload ? packet.payload->bytes : byte_string(header.length),
                             frame.symbols);
        if (!packet.payload)
            frame.symbols.resize(frame.symbols.size() -
                                 d_codec.payload_pulses(header) * d_shape.bytes_per_symbol());
        d_front_end->add_frame(std::move(frame));
    }

    // Notes what the first sample's tags say, and returns the samples up to the next that matters.
    int read_tags(int count)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        const stamped_run run = read_stamps(tags, nitems_read(0), count, d_clock.rate());
        count = run.count;
        std::optional<int64_t> lost;
        if (run.time && d_clock.stamp(d_samples, *run.time, run.rate) != 0)
            lost = std::llround(d_clock.lost());
        for (const gr::tag_t& tag : tags) {
            if (!pmt::eq(tag.key, keys::restart) && !pmt::eq(tag.key, keys::rx_freq))
                continue;
            if (tag.offset > nitems_read(0))
                count = std::min<int>(count, tag.offset - nitems_read(0));
            else if (pmt::eq(tag.key, keys::rx_freq))
                d_tuning = tag.value;
            else if (pmt::is_uint64(tag.value) ||
                     (pmt::is_integer(tag.value) && pmt::to_long(tag.value) >= 0))
                lost = int64_t(pmt::to_uint64(tag.value) % (uint64_t(1) << 62)) - d_samples -
                       d_first_index;
            else
                lost = d_lost;
        }
        if (lost)
            d_front_end->mark_gap(d_samples + (d_lost = *lost));
        return count;
    }

    void read(gr_vector_int available, const gr_vector_const_void_star& inputs)
    {
        int count =
            std::min(*std::min_element(available.begin(), available.end()), samples_per_step);
        if (count > 0)
            count = read_tags(count);
        const cfloat* channels[max_antennas];
        for (int port = 0; port < d_channels; ++port) {
            channels[port] = static_cast<const cfloat*>(inputs[port]);
            available[port] = count;
        }
        d_front_end->set_center_freq(d_center_freq);
        d_front_end->push(channels, count);
        d_input.read(available, inputs, [&] {
            for (auto& packets = d_decoder.packets(); !packets.empty(); packets.pop_front())
                d_output.deliver(packets.front().header, packets.front().payload,
                                 d_input.metadata(packets.front().quality));
            return true;
        });
        d_samples += count;
        if (d_input.ended())
            d_front_end->finish();
        else
            d_front_end->advance(std::max(d_open_frame.value_or(d_samples - d_header_samples),
                                          d_samples - d_header_samples - longest_wait));
        std::scoped_lock lock(d_mutex);
        d_status = d_front_end->status();
    }

    int write(int room, gr_vector_void_star& outputs)
    {
        int produced = 0;
        while (produced < room && d_front_end->output().ready()) {
            cfloat* streams[1 + max_antennas];
            for (int port = 0; port <= d_channels; ++port)
                streams[port] = static_cast<cfloat*>(outputs[port]) + produced;
            const auto piece = d_front_end->output().take(room - produced, streams[0], streams + 1);
            if (piece.index)
                tag_train(nitems_written(0) + produced, d_first_index + *piece.index);
            produced += piece.count;
        }
        return produced;
    }

    void tag_train(uint64_t item, int64_t index)
    {
        for (int port = 0; port <= d_channels; ++port)
            add_item_tag(port, item, keys::restart, pmt::from_uint64(std::max<int64_t>(index, 0)));
        if (d_tuning)
            add_item_tag(1, item, keys::rx_freq, d_tuning);
    }

    const waveform d_shape;
    const double d_samp_rate;
    const int d_period, d_channels, d_delay_offset;
    const bool d_quiet;
    std::atomic<double> d_center_freq;
    frame_codec d_codec;
    packet_decoder d_decoder;
    frame_input d_input;
    packet_output d_output;
    sample_clock d_clock;
    const int64_t d_header_samples; // from a frame's start until the receiver has opened it
    std::optional<bistatic_front_end> d_front_end;

    int64_t d_samples = 0, d_lost = 0, d_first_index = 0;
    std::optional<int64_t> d_open_frame; // it starts no earlier than this
    pmt::pmt_t d_tuning;
    bool d_ended = false;
    mutable std::mutex d_mutex;
    listening_status d_status, d_earlier;
};

} // namespace

bistatic_receiver::sptr bistatic_receiver::make(const waveform& waveform,
                                                std::optional<double> samp_rate,
                                                std::optional<double> center_freq,
                                                std::optional<int64_t> pri, int channels,
                                                int delay_offset, bool quiet)
{
    return gnuradio::make_block_sptr<bistatic_receiver_impl>(
        waveform, waveform.rate(samp_rate), waveform.carrier(center_freq), waveform.period(pri),
        in_range("channels", channels, 1, radar_settings::max_channels),
        in_range("delay_offset", delay_offset, 0, max_delay_offset), quiet);
}

} // namespace gr::radcom

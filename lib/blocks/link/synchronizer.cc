#include <gnuradio/radcom/synchronizer.h>

#include "blocks/support.h"
#include "blocks/time_stamps.h"
#include "blocks/keys.h"
#include "core/dsp/checks.h"
#include "core/link/frame_receiver.h"

#include <mutex>

namespace gr::radcom
{
namespace
{

constexpr int samples_per_push = 4096, buffer_samples = 1 << 18;
constexpr size_t max_time_anchors = 1024, max_queued_constellations = 4;

class synchronizer_impl : public synchronizer
{
public:
    synchronizer_impl(const waveform& shape, std::optional<int64_t> pri, int antennas,
                      std::optional<double> samp_rate)
        : gr::block("synchronizer",
                    streams<gr_complex>(in_range("antennas", antennas, 1, max_antennas)),
                    streams<gr_complex>(antennas)),
          d_receiver(shape, shape.period(pri), antennas), d_length(shape.samples_per_pulse()),
          d_samp_rate(shape.rate(samp_rate))
    {
        // The scheduler sizes the input buffer by this ratio; small ones cost many thread switches.
        set_relative_rate(2, buffer_samples);
        for (int port = 0; port < antennas; ++port)
            set_min_output_buffer(port, buffer_samples);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_constellation_port);
    }

    std::map<std::string, uint64_t> counts() const override
    {
        std::scoped_lock lock(d_mutex);
        return {{"samples", d_samples},
                {"headers", d_counts.headers},
                {"unusable_headers", d_counts.unusable_headers},
                {"cut_frames", d_counts.cut_frames},
                {"bad_values", d_counts.bad_values}};
    }

    void forecast(int, gr_vector_int& required) override
    {
        for (size_t port = 0; port < required.size(); ++port)
            required[port] =
                d_receiver.segments().empty() && !d_ended && !upstream_done(*this, port);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            const int ready = *std::min_element(available.begin(), available.end());
            d_receiver.collect_constellation(
                !pmt::is_null(message_subscribers(d_constellation_port)));
            int consumed = 0, produced = put_segments(outputs, 0, room);
            while (d_receiver.segments().empty() && consumed < ready) {
                const int count = std::min(ready - consumed, samples_per_push);
                push(inputs, consumed, count);
                consumed += count;
                produced = put_segments(outputs, produced, room);
            }
            for (size_t port = 0; port < inputs.size() && !d_ended; ++port)
                if (input_ends(*this, consumed, port)) {
                    d_ended = true;
                    d_receiver.finish();
                    produced = put_segments(outputs, produced, room);
                }
            consume_each(consumed);

            std::scoped_lock lock(d_mutex);
            d_samples += consumed;
            d_counts = d_receiver.counts();
            return d_ended && produced == 0 ? WORK_DONE : produced;
        });
    }

private:
    void push(const gr_vector_const_void_star& inputs, int first, int count)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, first, first + count, keys::rx_time);
        for (const gr::tag_t& tag : tags)
            if (const auto time = read_time_stamp(tag.value))
                d_time_anchors[tag.offset] = time->seconds + time->fraction;
        while (d_time_anchors.size() > max_time_anchors)
            d_time_anchors.erase(d_time_anchors.begin());

        const gr_complex* antennas[max_antennas];
        for (size_t port = 0; port < inputs.size(); ++port)
            antennas[port] = static_cast<const gr_complex*>(inputs[port]) + first;
        d_receiver.push(antennas, count);
    }

    int put_segments(gr_vector_void_star& outputs, int produced, int room)
    {
        auto& segments = d_receiver.segments();
        while (!segments.empty() && produced < room) {
            const payload_segment& segment = segments.front();
            if (d_put == 0)
                announce(segment, nitems_written(0) + produced);
            const int count = std::min<size_t>(room - produced, segment.samples[0].size() - d_put);
            for (size_t port = 0; port < outputs.size(); ++port)
                std::copy_n(&segment.samples[port][d_put], count,
                            static_cast<gr_complex*>(outputs[port]) + produced);
            produced += count;
            d_put = (d_put + count) % segment.samples[0].size();
            if (d_put == 0)
                segments.pop_front();
        }
        return produced;
    }

    void announce(const payload_segment& segment, uint64_t start)
    {
        add_item_tag(0, start, keys::channel,
                     pmt::init_c32vector(segment.channel.size(), segment.channel));
        if (segment.opens_frame)
            add_item_tag(0, start, keys::frame_start, pmt::PMT_T);
        if (segment.quality) {
            const byte_string header = segment.header.pack();
            add_item_tag(
                0, start + segment.samples[0].size() - d_length, keys::frame_end,
                pmt::cons(metadata(*segment.quality), pmt::init_u8vector(header.size(), header)));
        }
        const auto& points = segment.constellation;
        if (!points.empty() &&
            wait_for_subscribers(*this, d_constellation_port, max_queued_constellations, 0))
            message_port_pub(
                d_constellation_port,
                pmt::cons(pmt::make_dict(), pmt::init_c32vector(points.size(), points)));
    }

    pmt::pmt_t metadata(const frame_quality& quality) const
    {
        auto anchor = d_time_anchors.upper_bound(std::max(0.0, quality.start + 0.5));
        if (anchor != d_time_anchors.begin())
            --anchor;
        const std::pair<const char*, double> values[] = {
            {"snr_db", 10 * std::log10(quality.snr)},
            {"carrier_offset_hz", quality.carrier_offset * d_samp_rate},
            {"clock_offset_ppm", quality.clock_offset * 1e6},
            {"start_sample", quality.start},
            {"time_s", anchor->second + (quality.start - anchor->first) / d_samp_rate}};
        pmt::pmt_t dict = pmt::make_dict();
        for (const auto& [key, value] : values)
            dict = pmt::dict_add(dict, pmt::mp(key), pmt::from_double(value));
        return dict;
    }

    frame_receiver d_receiver;
    const int d_length;
    const double d_samp_rate;
    const pmt::pmt_t d_constellation_port = pmt::mp("constellation");
    std::map<uint64_t, double> d_time_anchors{{0, 0.0}};
    size_t d_put = 0;
    bool d_ended = false;

    mutable std::mutex d_mutex;
    uint64_t d_samples = 0;
    frame_counts d_counts;
};

} // namespace

synchronizer::sptr synchronizer::make(const waveform& waveform, std::optional<int64_t> pri,
                                      int antennas, std::optional<double> samp_rate)
{
    return gnuradio::make_block_sptr<synchronizer_impl>(waveform, pri, antennas, samp_rate);
}

} // namespace gr::radcom

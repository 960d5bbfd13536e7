#include <gnuradio/radcom/synchronizer.h>

#include "blocks/keys.h"
#include "blocks/link/frame_input.h"
#include "blocks/support.h"
#include "core/dsp/checks.h"
#include "core/link/segment_collector.h"
#include "core/waveform/correlator.h"

namespace gr::radcom
{
namespace
{

// With the default 64 KiB, waking the next thread costs more than the work it is given.
constexpr int output_buffer_samples = 1 << 18;

class synchronizer_impl : public synchronizer
{
public:
    synchronizer_impl(const waveform& shape, std::optional<int64_t> pri, int antennas,
                      std::optional<double> samp_rate)
        : gr::block("synchronizer",
                    streams<gr_complex>(in_range("antennas", antennas, 1, max_antennas)),
                    streams<gr_complex>(antennas)),
          d_collector(shape, antennas),
          d_input(*this, shape, pri, antennas, samp_rate, d_collector),
          d_length(shape.samples_per_pulse())
    {
        for (int port = 0; port < antennas; ++port)
            set_min_output_buffer(port, output_buffer_samples);
    }

    std::map<std::string, uint64_t> counts() const override { return d_input.counts(); }

    bool start() override
    {
        d_collector.segments().clear();
        d_put = 0;
        d_input.start();
        return true;
    }

    bool stop() override
    {
        d_input.warn_if_unheard();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        for (size_t port = 0; port < required.size(); ++port)
            required[port] = d_collector.segments().empty() && d_input.needs_samples(port);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            int produced = 0;
            d_input.read(available, inputs, [&] {
                produced = put_segments(outputs, produced, room);
                return d_collector.segments().empty();
            });
            return d_input.ended() && produced == 0 ? WORK_DONE : produced;
        });
    }

private:
    int put_segments(gr_vector_void_star& outputs, int produced, int room)
    {
        auto& segments = d_collector.segments();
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
            add_item_tag(0, start + segment.samples[0].size() - d_length, keys::frame_end,
                         pmt::cons(d_input.metadata(*segment.quality),
                                   pmt::init_u8vector(header.size(), header)));
        }
    }

    segment_collector d_collector;
    frame_input d_input;
    const int d_length;
    size_t d_put = 0;
};

} // namespace

synchronizer::sptr synchronizer::make(const waveform& waveform, std::optional<int64_t> pri,
                                      int antennas, std::optional<double> samp_rate)
{
    return gnuradio::make_block_sptr<synchronizer_impl>(waveform, pri, antennas, samp_rate);
}

} // namespace gr::radcom

#include "blocks/link/packet_receiver.h"

#include "blocks/link/frame_input.h"
#include "blocks/link/packet_output.h"
#include "blocks/support.h"
#include "core/dsp/checks.h"
#include "core/link/packet_decoder.h"
#include "core/waveform/correlator.h"

namespace gr::radcom
{
namespace
{

class packet_receiver_impl : public packet_receiver
{
public:
    packet_receiver_impl(const waveform& shape, std::optional<int64_t> pri, int antennas,
                         std::optional<double> samp_rate, bool quiet)
        : gr::block("receiver",
                    streams<gr_complex>(in_range("antennas", antennas, 1, max_antennas)),
                    streams<uint8_t>(1)),
          d_decoder(shape), d_input(*this, shape, pri, antennas, samp_rate, d_decoder),
          d_output(*this), d_quiet(quiet)
    {
    }

    std::map<std::string, uint64_t> counts() const override
    {
        auto all = d_input.counts();
        all.merge(d_output.counts());
        return all;
    }

    std::map<std::string, double> status() const override { return d_input.status(); }

    bool start() override
    {
        d_decoder.packets().clear();
        d_input.start();
        return true;
    }

    bool stop() override
    {
        if (d_quiet)
            return true;
        d_input.warn_if_unheard();
        const auto so_far = counts();
        if (so_far.at("packets") || !(so_far.at("station_frames") || so_far.at("crc_failures")))
            return true;
        d_quiet = true;
        if (so_far.at("station_frames"))
            d_logger->warn("no packet was received: the frames are those of a two-way link, which "
                           "only a station takes");
        else
            d_logger->warn("no packet was received whole, though {} frames were heard, the last at "
                           "an E/N0 of {:.1f} dB. They need a stronger signal or a stronger code",
                           so_far.at("headers"), status().at("snr_db"));
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        for (size_t port = 0; port < required.size(); ++port)
            required[port] = d_input.needs_samples(port);
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        return guarded(*this, [&]() -> int {
            d_input.read(available, inputs, [&] {
                for (auto& packets = d_decoder.packets(); !packets.empty(); packets.pop_front())
                    d_output.deliver(packets.front().header, packets.front().payload,
                                     d_input.metadata(packets.front().quality));
                return true;
            });
            return d_input.ended() ? WORK_DONE : 0;
        });
    }

private:
    packet_decoder d_decoder;
    frame_input d_input;
    packet_output d_output;
    bool d_quiet;
};

} // namespace

std::shared_ptr<packet_receiver> packet_receiver::make(const waveform& waveform,
                                                       std::optional<int64_t> pri, int antennas,
                                                       std::optional<double> samp_rate, bool quiet)
{
    return gnuradio::make_block_sptr<packet_receiver_impl>(waveform, pri, antennas, samp_rate,
                                                           quiet);
}

} // namespace gr::radcom

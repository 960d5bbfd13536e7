#include "core/link/packet_decoder.h"

namespace gr::radcom
{

void packet_decoder::open(const frame_header& header)
{
    d_header = header;
    d_decoder = d_codec.payload_decoder(header);
    d_log.start(d_codec.payload_pulses(header), header.format > 1);
}

void packet_decoder::take(const followed_pulse& pulse)
{
    d_decoder->push(pulse.received);
    d_log.push(pulse);
}

void packet_decoder::close(const frame_quality& quality)
{
    std::optional<decoded_payload> payload = d_decoder->finish();
    if (!payload)
        d_log.undo_slips([&] {
            d_decoder = d_codec.payload_decoder(d_header);
            for (const received_pulse& pulse : d_log.pulses())
                d_decoder->push(pulse);
            payload = d_decoder->finish();
            return payload.has_value();
        });
    d_packets.push_back({d_header, quality, std::move(payload)});
}

} // namespace gr::radcom

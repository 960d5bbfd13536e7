#include <gnuradio/radcom/deframer.h>

#include "blocks/support.h"
#include "blocks/keys.h"
#include "blocks/link/packet_output.h"

namespace gr::radcom
{
namespace
{

class deframer_impl : public deframer
{
public:
    explicit deframer_impl(const waveform& shape)
        : gr::block("deframer", streams<uint8_t>(1), streams<uint8_t>(0)), d_codec(shape),
          d_output(*this), d_symbol_size(shape.bytes_per_symbol())
    {
        frame_header longest;
        longest.length = frame_header::max_length;
        for (size_t coding = 0; coding < codings.size(); ++coding) {
            longest.set_coding(coding);
            d_max_bytes = std::max(d_max_bytes, d_codec.payload_pulses(longest) * d_symbol_size);
        }
    }

    std::map<std::string, uint64_t> counts() const override { return d_output.counts(); }

    bool start() override
    {
        d_symbols.clear();
        return deframer::start();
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
    void end_frame(const pmt::pmt_t& tag)
    {
        const bool well_formed =
            pmt::is_pair(tag) && pmt::is_dict(pmt::car(tag)) && pmt::is_u8vector(pmt::cdr(tag));
        const auto header = well_formed
                                ? frame_header::unpack(pmt::u8vector_elements(pmt::cdr(tag)))
                                : std::nullopt;
        if (header && header->usable() &&
            d_symbols.size() == d_codec.payload_pulses(*header) * d_symbol_size)
            d_output.deliver(*header, d_codec.decode_payload(*header, d_symbols.data()),
                             pmt::car(tag));
        else
            d_output.deliver({}, {}, pmt::PMT_NIL);
    }

    frame_codec d_codec;
    packet_output d_output;
    const int d_symbol_size;
    size_t d_max_bytes = 0;
    byte_string d_symbols;
};

} // namespace

deframer::sptr deframer::make(const waveform& waveform)
{
    return gnuradio::make_block_sptr<deframer_impl>(waveform);
}

} // namespace gr::radcom

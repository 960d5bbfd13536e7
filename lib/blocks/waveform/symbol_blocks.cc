// symbol_mapper and symbol_demapper.
#include <gnuradio/radcom/symbol_demapper.h>
#include <gnuradio/radcom/symbol_mapper.h>

#include "blocks/support.h"
#include "core/waveform/mapping.h"

#include <atomic>

namespace gr::radcom
{
namespace
{

class symbol_mapper_impl : public symbol_mapper
{
public:
    explicit symbol_mapper_impl(const waveform& shape)
        : gr::block("symbol_mapper", streams<uint8_t>(1), streams<uint8_t>(1)),
          d_mapping(require_data(shape)), d_bits(shape.bits_per_pulse()),
          d_symbol_size(shape.bytes_per_symbol())
    {
        set_output_multiple(d_symbol_size);
        set_relative_rate(8 * d_symbol_size, d_bits);
    }

    bool start() override
    {
        d_used_bits = 0;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        // Bytes stay in the input until their last bit is used, so the end is never missed.
        required[0] = upstream_done(*this) ? 1 : (d_used_bits + d_bits + 7) / 8;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const uint8_t*>(inputs[0]);
        auto* out = static_cast<uint8_t*>(outputs[0]);
        const int64_t end = 8 * int64_t(available[0]);
        int64_t position = d_used_bits;
        int produced = 0;
        for (; produced < room && position + d_bits <= end; produced += d_symbol_size) {
            d_mapping.encode(in, position, d_bits, out + produced);
            position += d_bits;
        }
        if (produced == 0 && input_ends(*this, available[0])) {
            std::vector<uint8_t> rest(in, in + available[0]);
            rest.resize(d_bits / 8 + 2);
            d_mapping.encode(rest.data(), position, d_bits, out);
            produced = d_symbol_size;
            position = end;
        }
        d_used_bits = position % 8;
        consume_each(position / 8);
        return produced;
    }

private:
    mapping d_mapping;
    const int d_bits, d_symbol_size;
    int d_used_bits = 0;
};

class symbol_demapper_impl : public symbol_demapper
{
public:
    explicit symbol_demapper_impl(const waveform& shape)
        : gr::block("symbol_demapper", streams<uint8_t>(1), streams<uint8_t>(1)),
          d_mapping(require_data(shape)), d_bits(shape.bits_per_pulse()),
          d_symbol_size(shape.bytes_per_symbol())
    {
        // Room for the bytes that one pulse can touch.
        set_output_multiple(d_bits / 8 + 2);
        set_relative_rate(d_bits, 8 * d_symbol_size);
    }

    uint64_t non_codewords() const override { return d_non_codewords; }

    bool start() override
    {
        d_open_byte = d_open_bits = 0;
        return true;
    }

    void forecast(int, gr_vector_int& required) override { required[0] = d_symbol_size; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const uint8_t*>(inputs[0]);
        auto* out = static_cast<uint8_t*>(outputs[0]);
        const int pulses = std::min<int64_t>(available[0] / d_symbol_size,
                                             (8 * int64_t(room) - 1 - d_open_bits) / d_bits);
        const int64_t end = d_open_bits + int64_t(pulses) * d_bits;
        std::fill_n(out, end / 8 + 1, 0);
        out[0] = d_open_byte;
        for (int pulse = 0; pulse < pulses; ++pulse) {
            const int64_t position = d_open_bits + int64_t(pulse) * d_bits;
            if (d_mapping.decode(in + pulse * d_symbol_size, out, position, d_bits))
                continue;
            ++d_non_codewords;
            add_item_tag(0, nitems_written(0) + position / 8, pmt::mp("radcom_non_codeword"),
                         pmt::from_uint64(nitems_read(0) / d_symbol_size + pulse));
        }
        d_open_byte = out[end / 8];
        d_open_bits = end % 8;
        consume_each(pulses * d_symbol_size);
        return end / 8;
    }

private:
    mapping d_mapping;
    const int d_bits, d_symbol_size;
    uint8_t d_open_byte = 0;
    int d_open_bits = 0;
    std::atomic<uint64_t> d_non_codewords{0};
};

} // namespace

symbol_mapper::sptr symbol_mapper::make(const waveform& waveform)
{
    return gnuradio::make_block_sptr<symbol_mapper_impl>(waveform);
}

symbol_demapper::sptr symbol_demapper::make(const waveform& waveform)
{
    return gnuradio::make_block_sptr<symbol_demapper_impl>(waveform);
}

} // namespace gr::radcom

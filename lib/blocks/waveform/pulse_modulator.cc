#include <gnuradio/radcom/pulse_modulator.h>

#include "blocks/keys.h"
#include "blocks/support.h"
#include "core/dsp/checks.h"
#include "core/waveform/modulator.h"

#include <atomic>

namespace gr::radcom
{
namespace
{

class pulse_modulator_impl : public pulse_modulator
{
public:
    pulse_modulator_impl(const waveform& shape, std::optional<int64_t> pri, double amplitude)
        : gr::block("pulse_modulator", streams<uint8_t>(1), streams<gr_complex>(1)),
          d_modulator(shape), d_symbol_size(shape.bytes_per_symbol()),
          d_length(shape.samples_per_pulse()), d_period(shape.period(pri))
    {
        set_amplitude(amplitude);
        set_relative_rate(d_period, d_symbol_size);
        // Eight times the default, which at radio rates is mostly thread switches.
        set_min_output_buffer(0, 1 << 16);
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_amplitude(double amplitude) override
    {
        d_amplitude = in_range("amplitude", amplitude, 0, 1e9);
    }
    double amplitude() const override { return d_amplitude; }

    bool start() override
    {
        d_position = 0;
        return true;
    }

    // A symbol stays in the input until its whole period is out.
    void forecast(int, gr_vector_int& required) override
    {
        required[0] = downstream_done(*this) ? 0 : d_symbol_size;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            if (available[0] < d_symbol_size)
                return WORK_DONE;
            const auto* in = static_cast<const uint8_t*>(inputs[0]);
            auto* out = static_cast<gr_complex*>(outputs[0]);
            int consumed = 0, produced = 0;
            while (produced < room && consumed + d_symbol_size <= available[0]) {
                if (d_position == 0)
                    d_pulse_amplitude = d_amplitude;
                const int run = std::min(room - produced, d_period - d_position);
                const int active = std::clamp(d_length - d_position, 0, run);
                d_modulator.render(in + consumed, d_pulse_amplitude, d_position, active,
                                   out + produced);
                std::fill_n(out + produced + active, run - active, gr_complex{});
                produced += run;
                d_position = (d_position + run) % d_period;
                consumed += d_position == 0 ? d_symbol_size : 0;
            }
            move_tags(consumed + (d_position ? d_symbol_size : 0), produced);
            consume_each(consumed);
            return produced;
        });
    }

private:
    void move_tags(int touched, int produced)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, touched);
        for (gr::tag_t& tag : tags) {
            tag.offset = tag.offset / d_symbol_size * d_period;
            tag.offset += pmt::eq(tag.key, keys::tx_eob) ? d_period - 1 : 0;
            if (tag.offset >= nitems_written(0) && tag.offset < nitems_written(0) + produced)
                add_item_tag(0, tag);
        }
    }

    const modulator d_modulator;
    const int d_symbol_size, d_length, d_period;
    std::atomic<double> d_amplitude{1};
    float d_pulse_amplitude = 1;
    int d_position = 0;
};

} // namespace

pulse_modulator::sptr pulse_modulator::make(const waveform& waveform, std::optional<int64_t> pri,
                                            double amplitude)
{
    return gnuradio::make_block_sptr<pulse_modulator_impl>(waveform, pri, amplitude);
}

} // namespace gr::radcom

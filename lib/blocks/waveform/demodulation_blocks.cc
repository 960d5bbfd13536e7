// correlator_bank and hungarian_demodulator.
#include <gnuradio/radcom/correlator_bank.h>
#include <gnuradio/radcom/hungarian_demodulator.h>

#include "blocks/support.h"
#include "blocks/keys.h"
#include "core/dsp/checks.h"
#include "core/waveform/correlator.h"
#include "core/waveform/decision.h"

#include <algorithm>
#include <mutex>

namespace gr::radcom
{
namespace
{

class correlator_bank_impl : public correlator_bank
{
public:
    correlator_bank_impl(const waveform& shape, int antennas,
                         const std::vector<gr_complex>& channel, std::optional<int64_t> pri)
        : gr::block("correlator_bank",
                    streams<gr_complex>(in_range("antennas", antennas, 1, max_antennas)),
                    streams<gr_complex>(1)),
          d_shape(shape), d_correlator(shape), d_antennas(antennas),
          d_cells(shape.tones() * shape.tones()), d_length(shape.samples_per_pulse()),
          d_period(shape.period(pri)), d_period_given(pri.has_value())
    {
        set_channel(channel);
        // These two make the scheduler size the buffers on both sides for a whole pulse.
        set_output_multiple(d_cells);
        set_relative_rate(d_cells, d_length);
        // With the default 64 KiB, waking the next thread costs more than the work it is given.
        set_min_output_buffer(0, 1 << 17);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(pmt::mp("channel"));
        set_msg_handler(pmt::mp("channel"), [this](const pmt::pmt_t& message) {
            take_channel(pmt::is_pair(message) ? pmt::cdr(message) : message);
        });
    }

    void set_channel(const std::vector<gr_complex>& channel) override
    {
        auto weights = combining_weights(d_shape, d_antennas, channel);
        std::scoped_lock lock(d_mutex);
        d_weights = std::move(weights);
    }

    bool start() override
    {
        forget_done_notices(*this);
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), gap_left() ? 1 : d_length);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (nitems_read(0) == 0 && !d_period_given && follows_synchronizer())
            d_period = d_length;
        const int ready = *std::min_element(available.begin(), available.end()), gap = gap_left();
        const int whole = ready - gap < d_length ? 0 : (ready - gap - d_length) / d_period + 1;
        const int pulses = std::min(whole, room / d_cells);
        const int consumed = std::min<int64_t>(ready, gap + int64_t(pulses) * d_period);

        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, consumed);
        std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
        auto tag = tags.begin();
        // A tag in a gap belongs to the pulse that follows.
        const auto take_tags = [&](int until, int pulse) {
            for (; tag != tags.end() && tag->offset < nitems_read(0) + until; ++tag)
                if (pmt::eq(tag->key, keys::channel))
                    take_channel(tag->value);
                else
                    add_item_tag(0, nitems_written(0) + pulse * d_cells, tag->key, tag->value,
                                 tag->srcid);
        };

        auto* out = static_cast<gr_complex*>(outputs[0]);
        std::scoped_lock lock(d_mutex);
        for (int pulse = 0; pulse < pulses; ++pulse) {
            const int start = gap + pulse * d_period;
            take_tags(start + d_length, pulse);
            for (int antenna = 0; antenna < d_antennas; ++antenna)
                d_correlator.correlate(static_cast<const gr_complex*>(inputs[antenna]) + start,
                                       &d_weights[antenna * d_shape.tones()], antenna > 0,
                                       out + pulse * d_cells);
        }
        take_tags(consumed, pulses);
        consume_each(consumed);
        return pulses * d_cells;
    }

private:
    // A synchronizer leaves the gaps out, whatever the waveform's period.
    bool follows_synchronizer()
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, 1, keys::frame_start);
        return !tags.empty();
    }

    int gap_left() { return (d_period - nitems_read(0) % d_period) % d_period; }

    void take_channel(const pmt::pmt_t& value)
    {
        try {
            require(pmt::is_c32vector(value), "channel must be a complex vector");
            set_channel(pmt::c32vector_elements(value));
        } catch (const std::invalid_argument& error) {
            d_logger->warn("channel update {} ignored: {}", ++d_ignored_updates, error.what());
        }
    }

    const waveform d_shape;
    correlator d_correlator;
    const int d_antennas, d_cells, d_length;
    int d_period;
    const bool d_period_given;
    std::recursive_mutex d_mutex;
    std::vector<gr_complex> d_weights;
    uint64_t d_ignored_updates = 0;
};

class hungarian_demodulator_impl : public hungarian_demodulator
{
public:
    explicit hungarian_demodulator_impl(const waveform& shape)
        : gr::block("hungarian_demodulator", streams<gr_complex>(1), streams<uint8_t>(1)),
          d_decider(shape), d_cells(shape.tones() * shape.tones()),
          d_symbol_size(shape.bytes_per_symbol())
    {
        set_output_multiple(d_symbol_size);
        set_relative_rate(d_symbol_size, d_cells);
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int& required) override { required[0] = d_cells; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<uint8_t*>(outputs[0]);
        const int pulses = std::min(available[0] / d_cells, room / d_symbol_size);
        d_decider.decide(in, pulses, out);
        forward_tags(*this, nitems_read(0), d_cells, nitems_written(0), d_symbol_size, pulses);
        consume_each(pulses * d_cells);
        return pulses * d_symbol_size;
    }

private:
    decider d_decider;
    const int d_cells, d_symbol_size;
};

} // namespace

correlator_bank::sptr correlator_bank::make(const waveform& waveform, int antennas,
                                            const std::vector<gr_complex>& channel,
                                            std::optional<int64_t> pri)
{
    return gnuradio::make_block_sptr<correlator_bank_impl>(waveform, antennas, channel, pri);
}

hungarian_demodulator::sptr hungarian_demodulator::make(const waveform& waveform)
{
    return gnuradio::make_block_sptr<hungarian_demodulator_impl>(waveform);
}

} // namespace gr::radcom

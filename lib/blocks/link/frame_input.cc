#include "blocks/link/frame_input.h"

#include "blocks/keys.h"
#include "blocks/support.h"
#include "blocks/time_stamps.h"
#include "core/waveform/correlator.h"

#include <gnuradio/block_detail.h>

namespace gr::radcom
{
namespace
{

// What the stages work on then stays in the processor's cache.
constexpr int samples_per_push = 4096;
constexpr int buffer_samples = 1 << 18;
constexpr size_t max_time_anchors = 1024;
constexpr size_t max_constellation_points = 1024, max_queued_constellations = 4;
// Frames count as being heard for the longer of these after one.
constexpr double hearing_s = 1, hearing_pulses = 256;

const pmt::pmt_t constellation_port = pmt::mp("constellation");

} // namespace

frame_input::frame_input(gr::block& block, const waveform& shape, std::optional<int64_t> pri,
                         int antennas, std::optional<double> samp_rate, payload_sink& sink)
    : d_block(block), d_shape(shape), d_period(shape.period(pri)), d_antennas(antennas),
      d_samp_rate(shape.rate(samp_rate)), d_sink(sink)
{
    d_receiver.emplace(shape, d_period, antennas, static_cast<payload_sink&>(*this));
    publish_counts();
    // The scheduler sizes the input buffer by this ratio; small ones cost many thread switches.
    block.set_relative_rate(2, buffer_samples);
    block.set_tag_propagation_policy(gr::block::TPP_DONT);
    block.message_port_register_out(constellation_port);
}

void frame_input::start()
{
    if (d_samples || d_ended) {
        d_earlier_counts = counts();
        d_earlier_counts["cut_frames"] += d_receiver->in_frame();
        d_receiver.emplace(d_shape, d_period, d_antennas, static_cast<payload_sink&>(*this));
    }
    d_time_anchors = {{0, {}}};
    d_samples = 0;
    d_ended = false;
    publish_counts();
}

bool frame_input::needs_samples(int port) const
{
    return !d_ended && !upstream_done(d_block, port);
}

void frame_input::read(const gr_vector_int& available, const gr_vector_const_void_star& inputs,
                       const std::function<bool()>& drain)
{
    const int ready = *std::min_element(available.begin(), available.end());
    d_constellation_wanted = !pmt::is_null(d_block.message_subscribers(constellation_port));
    int consumed = 0;
    while (drain() && consumed < ready && !d_ended) {
        const int count = std::min(ready - consumed, samples_per_push);
        push(inputs, consumed, count);
        consumed += count;
    }
    for (int port = 0; port < d_antennas && !d_ended; ++port)
        if (input_ends(d_block, consumed, port)) {
            d_ended = true;
            d_receiver->finish();
            drain();
        }
    d_block.consume_each(consumed);
    d_samples += consumed;
    publish_counts();
}

void frame_input::push(const gr_vector_const_void_star& inputs, int first, int count)
{
    std::vector<gr::tag_t> tags;
    const uint64_t start = d_block.nitems_read(0) + first;
    d_block.detail()->get_tags_in_range(tags, 0, start, start + count, keys::rx_time,
                                        d_block.unique_id());
    for (const gr::tag_t& tag : tags)
        if (const auto time = read_time_stamp(tag.value))
            d_time_anchors[tag.offset] = *time;
    while (d_time_anchors.size() > max_time_anchors)
        d_time_anchors.erase(d_time_anchors.begin());

    const gr_complex* antennas[max_antennas];
    for (int port = 0; port < d_antennas; ++port)
        antennas[port] = static_cast<const gr_complex*>(inputs[port]) + first;
    d_receiver->push(antennas, count);
}

void frame_input::open(const frame_header& header)
{
    d_constellation.clear();
    d_sink.open(header);
}

void frame_input::take(const followed_pulse& pulse)
{
    d_sink.take(pulse);
    if (!d_constellation_wanted)
        return;
    const int tones = d_shape.tones();
    if (d_constellation.size() + tones > max_constellation_points)
        publish_constellation();
    for (int subpulse = 0; subpulse < tones; ++subpulse) {
        const int tone = pulse.received.symbol[subpulse];
        d_constellation.push_back(pulse.received.cells[subpulse * tones + tone] /
                                  (pulse.source.cell_size(tone) + 1e-20f));
    }
}

void frame_input::close(const frame_quality& quality)
{
    publish_constellation();
    d_sink.close(quality);
}

void frame_input::publish_constellation()
{
    if (!d_constellation.empty() &&
        wait_for_subscribers(d_block, constellation_port, max_queued_constellations, 0))
        d_block.message_port_pub(
            constellation_port,
            pmt::cons(pmt::make_dict(),
                      pmt::init_c32vector(d_constellation.size(), d_constellation)));
    d_constellation.clear();
}

pmt::pmt_t frame_input::metadata(const frame_quality& quality) const
{
    auto anchor = d_time_anchors.upper_bound(std::max(0.0, quality.start + 0.5));
    if (anchor != d_time_anchors.begin())
        --anchor;
    const double elapsed = anchor->second.fraction + (quality.start - anchor->first) / d_samp_rate;
    const double whole = std::floor(elapsed);
    // Unsigned, since a tag may give any seconds, and the sum may wrap.
    const int64_t seconds = uint64_t(anchor->second.seconds) + uint64_t(int64_t(whole));

    static const pmt::pmt_t names[] = {pmt::mp("snr_db"),           pmt::mp("carrier_offset_hz"),
                                       pmt::mp("clock_offset_ppm"), pmt::mp("start_sample"),
                                       pmt::mp("time_s"),           pmt::mp("time_fraction_s")};
    const double values[] = {10 * std::log10(quality.snr),     quality.carrier_offset * d_samp_rate,
                             quality.clock_offset * 1e6,       quality.start,
                             anchor->second.seconds + elapsed, elapsed - whole};
    pmt::pmt_t dict =
        pmt::dict_add(pmt::make_dict(), pmt::mp("time_whole_s"), pmt::from_long(seconds));
    for (size_t i = 0; i < std::size(names); ++i)
        dict = pmt::dict_add(dict, names[i], pmt::from_double(values[i]));
    return dict;
}

void frame_input::publish_counts()
{
    const frame_counts now = d_receiver->counts();
    const std::optional<frame_heard> heard = d_receiver->last_heard();
    const std::pair<const char*, uint64_t> values[] = {
        {"samples", d_samples},
        {"headers", now.headers},
        {"unusable_headers", now.unusable_headers},
        {"cut_frames", now.cut_frames},
        {"equalised_frames", now.equalised_frames},
        {"bad_values", now.bad_values},
        {"blanked_samples", now.interference.blanked_samples},
        {"notched_samples", now.interference.notched_samples}};
    std::scoped_lock lock(d_mutex);
    for (const auto& [name, value] : values)
        d_counts[name] = d_earlier_counts[name] + value;
    d_notched_hz = now.interference.notched_share * d_samp_rate;
    d_hearing = heard && double(d_samples) - heard->sample <
                             std::max(hearing_s * d_samp_rate, hearing_pulses * d_period);
    if (heard)
        d_snr_db = 10 * std::log10(heard->snr);
}

std::map<std::string, uint64_t> frame_input::counts() const
{
    std::scoped_lock lock(d_mutex);
    return d_counts;
}

std::map<std::string, double> frame_input::status() const
{
    std::scoped_lock lock(d_mutex);
    return {{"hearing", d_hearing}, {"snr_db", d_snr_db}, {"notched_hz", d_notched_hz}};
}

void frame_input::warn_if_unheard()
{
    const auto so_far = counts();
    if (so_far.at("headers") || !so_far.at("samples") || std::exchange(d_warned, true))
        return;
    gr::logger logger(d_block.name());
    if (const uint64_t unusable = so_far.at("unusable_headers"))
        return logger.warn("no packet was received: {} frames are of a later format than this "
                           "release reads",
                           unusable);
    logger.warn("no packet was received in {} samples. If there is a signal, the transmitter's "
                "waveform or period probably differs from this one's: {} tones, PSK order {}, {} "
                "samples per subpulse, pri {}",
                so_far.at("samples"), d_shape.tones(), d_shape.psk_order(),
                d_shape.samples_per_subpulse(), d_period);
}

} // namespace gr::radcom

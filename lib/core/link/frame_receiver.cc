#include "core/link/frame_receiver.h"

#include "core/dsp/checks.h"
#include "core/link/echo_equaliser.h"
#include "core/link/flat_equaliser.h"
#include "core/waveform/decision.h"

#include <algorithm>
#include <utility>

namespace gr::radcom
{
namespace
{

constexpr int64_t never = INT64_MAX;
// Over all antennas. Longer pulses are taken to be flat, which keeps the memory within 300 MB.
constexpr int64_t max_equalised_bins = 1 << 20;
// Format 2's preamble goes on where format 1's ends. Between these two measures of that, both
// formats are tried.
constexpr double surely_ends = 0.25, likely_goes_on = 0.5;

bool can_equalise(const waveform& shape, int period, int antennas)
{
    return antennas * echo_window::bins_for(shape, period) <= max_equalised_bins;
}

// Refuses what is too large to hold, before anything is allocated for it.
int checked_period(const frame_codec& codec, int period, int antennas)
{
    codec.lead_samples(period, in_range("antennas", antennas, 1, max_antennas));
    return period;
}

} // namespace

// The stages that follow one frame, pulse by pulse.
class frame_receiver::follower
{
public:
    follower(const waveform& shape, int period, int antennas)
        : d_shape(shape), d_period(period), d_antennas(antennas), d_reader(shape),
          d_flat(shape, antennas), d_decider(shape), d_channel(antennas), d_sync(shape, period),
          d_symbol(shape.bytes_per_symbol())
    {
    }

    void start(const acquired_frame& frame, const std::optional<surveyed_echoes>& echoes)
    {
        d_sync.start(frame.where, frame.noise / d_antennas);
        if (echoes) {
            d_channel.start(echoes->response, echoes->doubt, frame.noise,
                            use_echoes(echoes->place).couplings());
        } else {
            d_channel.start(frame.gains, frame.noise, frame.noise);
            d_flat.start();
            d_equaliser = &d_flat;
        }
    }

    // A known symbol stands in for the decision.
    followed_pulse step(const sample_history& history, const interference_filter& interference,
                        const uint8_t* known = nullptr)
    {
        const cfloat* cells = d_equaliser->equalise(history, d_sync.where(), d_channel);
        if (!known)
            d_decider.decide(cells, 1, d_symbol.data());
        const uint8_t* symbol = known ? known : d_symbol.data();

        const pulse_error* errors = d_equaliser->compare(symbol, known);
        const bool blanked = interference.blanked(at(0), at(d_shape.samples_per_pulse()));
        const auto lesson = blanked ? d_channel.coast() : d_channel.learn(errors);

        d_sync.add_turn(lesson.turn);
        if (lesson.trusted)
            d_equaliser->steer(d_sync);
        d_sync.next_pulse();
        const followed_pulse pulse{
            {cells, lesson.noise, symbol}, lesson.snr, lesson.step, *d_equaliser};

        if (!equalising() && d_flat.outgrown() && can_equalise(d_shape, d_period, d_antennas)) {
            const int taps = echo_window::taps_for(d_shape, d_period);
            d_channel.widen(taps, taps / 2, use_echoes(taps / 2).couplings());
        }
        return pulse;
    }

    // The first sample that the next pulse needs, and one past the last.
    int64_t position() const { return at(d_equaliser->first_sample()) - interpolator_taps; }
    int64_t reach() const { return at(d_equaliser->end_sample()) + interpolator_taps; }
    bool equalising() const { return d_equaliser != &d_flat; }
    double snr() const { return d_channel.snr(); }

    // The decisions have been this many PSK steps too high.
    void undo_slip(int digits) { d_channel.scale(phasor(double(digits) / d_shape.psk_order())); }

    frame_quality quality() const
    {
        return {d_sync.first_sample(), snr(), d_sync.carrier_offset(d_channel.turned()),
                d_sync.clock_offset()};
    }

private:
    int64_t at(int sample) const { return d_reader.position(d_sync.where(), sample); }

    const echo_window& use_echoes(int place)
    {
        if (!d_echoes)
            d_echoes = std::make_unique<echo_equaliser>(d_shape, d_period, d_antennas);
        d_echoes->start(place);
        d_equaliser = d_echoes.get();
        return d_echoes->window();
    }

    waveform d_shape;
    int d_period, d_antennas;
    pulse_reader d_reader;
    flat_equaliser d_flat;
    std::unique_ptr<echo_equaliser> d_echoes;
    equaliser* d_equaliser = &d_flat;
    decider d_decider;
    channel_tracker d_channel;
    carrier_and_clock d_sync;
    byte_string d_symbol;
};

frame_receiver::frame_receiver(const waveform& shape, int64_t pri, int antennas, payload_sink& sink)
    : d_shape(shape), d_codec(shape),
      d_period(checked_period(d_codec, shape.period(pri), antennas)), d_antennas(antennas),
      d_margin(2 * shape.samples_per_subpulse() + 2 * interpolator_taps + d_period / 256),
      d_echo_reach(echo_window::taps_for(shape, d_period)), d_sink(sink),
      d_interference(shape, d_period, antennas),
      d_history(antennas, d_margin + 2 * d_echo_reach + d_interference.memory()),
      d_search(shape, d_period, antennas, d_codec.preamble()), d_header_log(shape),
      d_trial(std::make_unique<follower>(shape, d_period, antennas)),
      d_frame(std::make_unique<follower>(shape, d_period, antennas))
{
    for (int format = 1; format <= frame_formats; ++format) {
        const byte_string& preamble = d_codec.preamble(format);
        d_preambles.push_back({acquisition(shape, d_period, antennas, preamble), nullptr});
        if (can_equalise(shape, d_period, antennas))
            d_preambles.back().echoes =
                std::make_unique<echo_survey>(shape, d_period, antennas, preamble);
    }
}

frame_receiver::~frame_receiver() = default;

frame_counts frame_receiver::counts() const
{
    frame_counts counts = d_counts;
    counts.bad_values = d_history.bad_values();
    counts.interference = d_interference.counts();
    return counts;
}

std::optional<frame_heard> frame_receiver::last_heard() const
{
    if (!d_counts.headers)
        return {};
    return frame_heard{d_frame->position(), d_frame->snr()};
}

void frame_receiver::push(const cfloat* const* antennas, int count)
{
    d_history.append(antennas, count);
    d_interference.advance(d_history);
    advance();
}

void frame_receiver::finish()
{
    // Silence for the interpolator and the echoes, and for a last pulse that lacks a few samples.
    d_interference.finish(d_history, d_margin + d_echo_reach + d_shape.samples_per_pulse());
    advance();
    cut_frame();
}

void frame_receiver::advance()
{
    const int64_t end = d_interference.end();
    d_search.advance(d_history, end, d_candidates);
    // Taking events in the order of their samples makes the result independent of buffer sizes.
    for (;;) {
        const int64_t frame = in_frame() ? d_frame->reach() : never, trial = trial_reach();
        if (std::min(frame, trial) > end)
            break;
        if (frame <= trial)
            follow_payload();
        else if (d_trial_format)
            follow_trial();
        else
            begin_trial();
    }

    int64_t needed = d_candidates.empty() ? d_search.horizon() : d_candidates.front();
    if (in_frame())
        needed = std::min(needed, d_frame->position());
    needed = std::min(needed - d_margin - 2 * d_echo_reach, end - d_interference.memory());
    d_history.forget_before(needed);
    d_interference.forget_before(needed);
}

int64_t frame_receiver::trial_reach() const
{
    if (d_trial_format)
        return d_trial->reach();
    if (d_candidates.empty())
        return never;
    return d_candidates.front() + int64_t(d_codec.preamble_pulses(frame_formats) - 1) * d_period +
           d_shape.samples_per_pulse() + d_echo_reach + d_margin;
}

void frame_receiver::begin_trial()
{
    const int64_t start = d_candidates.front();
    if (start < d_next_start) {
        d_formats_left.clear();
        return d_candidates.pop_front();
    }
    if (d_formats_left.empty()) {
        const double goes_on =
            d_preambles[1].sync.continuation(d_history, start, d_codec.preamble_pulses(1));
        d_formats_left = goes_on > likely_goes_on ? std::vector{1, 2}
                         : goes_on > surely_ends  ? std::vector{2, 1}
                                                  : std::vector{1};
    }
    const int format = d_formats_left.back();
    d_formats_left.pop_back();
    preamble_stages& stages = d_preambles[format - 1];
    if (const auto frame = stages.sync.estimate(d_history, start)) {
        d_trial->start(*frame,
                       stages.echoes ? stages.echoes->survey(d_history, *frame) : std::nullopt);
        d_trial_format = format;
        d_trial_pulses = 0;
        d_header_log.start(d_codec.header_pulses(format), format > 1);
    } else if (d_formats_left.empty()) {
        d_candidates.pop_front();
    }
}

void frame_receiver::follow_trial()
{
    const int preamble = d_codec.preamble_pulses(d_trial_format), pulse = d_trial_pulses++;
    if (pulse < preamble) {
        d_trial->step(d_history, d_interference,
                      &d_codec.preamble(d_trial_format)[pulse * d_shape.bytes_per_symbol()]);
        return;
    }
    const followed_pulse next = d_trial->step(d_history, d_interference);
    d_header_log.push(next);
    if (d_trial_pulses < preamble + d_codec.header_pulses(d_trial_format))
        return;
    read_header();
    d_trial_format = 0;
    if (d_formats_left.empty())
        d_candidates.pop_front();
}

void frame_receiver::read_header()
{
    std::optional<frame_header> header;
    const auto decodes = [&] {
        header = d_codec.decode_header(d_trial_format, d_header_log.pulses().data());
        return header.has_value();
    };
    const std::optional<int> slip = decodes() ? 0 : d_header_log.undo_slips(decodes);
    if (!slip)
        return;
    d_formats_left.clear();
    d_next_start =
        d_candidates.front() + int64_t(d_codec.preamble_pulses(d_trial_format)) * d_period;
    if (!header->usable()) {
        ++d_counts.unusable_headers;
        return;
    }
    cut_frame();
    ++d_counts.headers;
    std::swap(d_frame, d_trial);
    d_frame->undo_slip(*slip);
    d_unsettled_step = d_header_log.last_jump();
    d_pulses_left = d_codec.payload_pulses(*header);
    d_sink.open(*header);
}

void frame_receiver::follow_payload()
{
    followed_pulse next = d_frame->step(d_history, d_interference);
    // The header's code may have repaired a slip near its end, which then lasts into the payload.
    if (const auto earlier = std::exchange(d_unsettled_step, {}); !next.step)
        next.step = earlier;
    d_sink.take(next);
    if (--d_pulses_left)
        return;
    d_counts.equalised_frames += d_frame->equalising();
    d_sink.close(d_frame->quality());
}

void frame_receiver::cut_frame()
{
    d_counts.cut_frames += in_frame();
    d_pulses_left = 0;
}

} // namespace gr::radcom

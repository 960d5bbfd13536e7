#include "core/radar/input/interval_cutter.h"

#include "core/dsp/checks.h"
#include "core/radar/input/pulse_grid.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

constexpr int sent = interval_buffer::sent, echo = interval_buffer::echo;
// With longer periods, the search for a lost echo would hold hundreds of megabytes.
constexpr int longest_searched_period = 1 << 16;
// A filter moves a pulse's edge by about this many samples.
constexpr int edge_slack = 2;
// A path this near to delay 0 is the transmitter's own, and cannot have moved.
constexpr double direct_path_lag = 3;
// The search for another period, and the copy of recent samples, would cost short intervals a
// third of their time. They are made once in this many samples, which is a default interval.
constexpr ptrdiff_t samples_between_surveys = 1 << 20;
// The search sees three pulses of any period up to a fifth of this.
constexpr int survey_span = 1 << 14;
// Longer than any stream, and short enough that sums of shifts do not overflow.
constexpr ptrdiff_t largest_shift = ptrdiff_t(1) << 60;

} // namespace

interval_cutter::interval_cutter(const geometry& layout, interval_buffer buffer, bool needs_gaps)
    : d_layout(layout), d_buffer(std::move(buffer)), d_needs_gaps(needs_gaps),
      d_center_freq(layout.center_freq), d_streams(d_buffer.streams())
{
}

bool interval_cutter::check()
{
    d_beginning = false;
    if (d_alignment != alignment::known) {
        realign();
        return false;
    }
    const bool survey = d_buffer.after_gap() || d_unsurveyed >= samples_between_surveys;
    if (!on_grid(survey) || !on_one_carrier())
        return false;
    if (survey || !d_gathering.empty())
        remember();
    d_unsurveyed = (survey ? 0 : d_unsurveyed) + d_layout.interval_samples();
    d_passed_one = true;
    return true;
}

void interval_cutter::gap(int stream, uint64_t index)
{
    const ptrdiff_t level = d_buffer.least_filled();
    if (d_alignment == alignment::known) {
        d_pulse_start = d_buffer.first_sample();
        if (d_aligned.empty() && level > 0)
            remember();
    }
    d_discarded += level > 0;
    d_beginning = d_beginning && level == 0;
    cut(level);

    const uint64_t lost = index - d_streams[stream].overstated - d_buffer.next_sample(stream);
    for (int other = 0; other < d_buffer.streams(); other++)
        if (other == stream || (stream == sent && d_streams[other].marks == gap_marks::partial))
            d_buffer.leap(other, lost);
    d_streams[stream].placed = true;

    if (d_alignment == alignment::resumed)
        return;
    const bool searching = d_alignment != alignment::known && d_alignment != alignment::marked;
    d_search_again = d_search_again || searching;
    if (d_beginning || (!d_search_again && shifts_by_index() == shifts(d_buffer.streams())))
        settle();
    else
        look(alignment::marked);
}

void interval_cutter::resume()
{
    d_discarded += d_buffer.filled(sent) > 0;
    cut(largest_shift);
    d_buffer.look_ahead(0);
    for (stream_state& stream : d_streams)
        stream.placed = false;
    d_beginning = false;
    d_alignment = alignment::resumed;
}

void interval_cutter::start_over()
{
    cut(largest_shift);
    for (int stream = 0; stream < d_buffer.streams(); stream++)
        d_buffer.leap(stream, -d_buffer.next_sample(stream));
    d_streams.assign(d_streams.size(), {});
    d_aligned.clear();
    d_beginning = true;
    settle();
}

void interval_cutter::retune(double center_freq, ptrdiff_t ahead)
{
    if (center_freq != (d_retunes.empty() ? d_center_freq : d_retunes.back().second))
        d_retunes.emplace_back(d_buffer.next_sample(echo) + ahead, center_freq);
}

std::string interval_cutter::why_no_interval() const
{
    if (d_passed_one)
        return {};
    const ptrdiff_t longest = std::max(d_longest_cut, d_buffer.least_filled());
    const std::string needed = "an interval needs " + std::to_string(d_layout.pulses) + " pulses";
    const std::string had =
        std::to_string((longest + d_layout.period - d_layout.pulse_length) / d_layout.period);
    if (d_discarded > 0)
        return needed + ", and gaps, restarts or retunes left at most " + had +
               " in a row; lower pulses, or record with fewer overflows";
    if (longest > 0)
        return needed + ", and the input held " + had + "; lower pulses, or run for longer";
    return d_buffer.filled(sent) > 0 ? "pulses were sent, but no echo arrived"
                                     : "no sample of the pulses sent arrived";
}

// Ends the stretch of samples that was open.
void interval_cutter::cut(ptrdiff_t count)
{
    d_longest_cut = std::max(d_longest_cut, d_buffer.least_filled());
    d_buffer.cut(count);
    if (!d_retunes.empty())
        d_center_freq = d_retunes.back().second;
    d_retunes.clear();
}

bool interval_cutter::estimated() const
{
    return std::any_of(d_streams.begin(), d_streams.end(), [](const stream_state& stream) {
        return stream.marks == gap_marks::estimated;
    });
}

interval_cutter::shifts interval_cutter::shifts_by_index() const
{
    shifts late;
    for (int stream = 0; stream < d_buffer.streams(); stream++) {
        const uint64_t due = d_buffer.first_sample() + d_streams[stream].origin;
        late.push_back(std::clamp<ptrdiff_t>(due - d_buffer.first_sample(stream), -largest_shift,
                                             largest_shift));
    }
    return late;
}

// By the echoes' strongest paths. An echo that had none goes with the one before it.
std::optional<interval_cutter::shifts> interval_cutter::measure_shifts(bool need_a_path) const
{
    if (d_aligned.empty())
        return {};
    const ptrdiff_t known = d_aligned[sent].size();
    const auto count = [&](int stream) {
        const ptrdiff_t held = d_buffer.filled(stream);
        return d_alignment == alignment::looking_far ? held : std::min(held, known);
    };
    shifts late(d_buffer.streams());
    for (int stream = echo; stream < d_buffer.streams(); stream++) {
        const echo_search before(d_aligned[sent].data(), known, d_aligned[stream].data(), known,
                                 d_layout.period);
        if (!before.lag()) {
            late[stream] = late[stream - 1];
            continue;
        }
        const echo_search now(d_buffer.samples(sent), count(sent), d_buffer.samples(stream),
                              count(stream), d_layout.period);
        const std::optional<ptrdiff_t> shift = now.shift_from(before);
        if (!shift)
            return {};
        // A clock's error is a likelier cause of a small shift than a moving path is.
        const bool may_have_moved = !estimated() && *before.lag() > direct_path_lag &&
                                    *now.lag() >= 0 && *now.lag() < d_layout.delays;
        late[stream] = may_have_moved ? 0 : *shift;
        need_a_path = false;
    }
    return need_a_path ? std::nullopt : std::optional(late);
}

// Every stream is cut back to the one that lost most.
void interval_cutter::undo_shifts(const shifts& late)
{
    const ptrdiff_t earliest = *std::min_element(late.begin(), late.end());
    for (int stream = 0; stream < d_buffer.streams(); stream++)
        d_buffer.drop(stream, late[stream] - earliest);
}

// The marks say that the streams have lost different amounts.
void interval_cutter::follow_marks()
{
    const shifts marked = shifts_by_index();
    const std::optional<shifts> measured = measure_shifts(true);
    // A recorder's clock can leap with no sample lost, and a recording can lose what only the
    // other one marks. Within the map, though, a path's own motion looks the same as a small gap.
    const bool refuted =
        measured && *measured == shifts(marked.size()) && std::abs(marked[echo]) >= d_layout.delays;
    if (!refuted)
        undo_shifts(measured && estimated() ? *measured : marked);
    const bool unsure = d_search_again || (estimated() && !measured);
    settle();
    const ptrdiff_t into_pulse =
        ptrdiff_t(d_buffer.first_sample() - d_pulse_start) % d_layout.period;
    for (int stream = 0; stream < d_buffer.streams(); stream++)
        d_buffer.drop(stream, (d_layout.period - into_pulse) % d_layout.period);
    if (unsure && !d_aligned.empty())
        look(alignment::looking_near);
}

void interval_cutter::realign()
{
    if (d_alignment == alignment::marked) {
        follow_marks();
    } else if (d_alignment == alignment::resumed) {
        shifts late = shifts_by_index();
        for (int stream = echo; stream < d_buffer.streams(); stream++)
            late[stream] *= d_streams[sent].placed && d_streams[stream].placed;
        undo_shifts(late);
        settle();
        if (!d_aligned.empty())
            look(alignment::looking_near);
    } else if (const auto late = measure_shifts()) {
        undo_shifts(*late);
        settle();
    } else if (d_alignment == alignment::looking_near) {
        look(alignment::looking_far);
    } else {
        // An echo that is nowhere to be found comes from a new scene, and is taken as it is.
        d_lost_echoes++;
        settle();
    }
}

void interval_cutter::look(alignment where)
{
    d_alignment = where;
    // What a stream can lose is the buffers on its way, and ours hold an interval.
    if (where == alignment::looking_far)
        d_buffer.look_ahead(std::clamp(2 * d_layout.interval_samples(), 1 << 19, 1 << 22));
    else
        d_buffer.look_ahead(d_aligned.empty() ? 0 : d_aligned[sent].size());
}

// The streams are in step as they lie in the buffer.
void interval_cutter::settle()
{
    // Times follow the sent stream's indices, unless the echo's are surer.
    if (!d_beginning && d_streams[sent].marks == gap_marks::estimated &&
        d_streams[echo].marks == gap_marks::exact) {
        const ptrdiff_t error = shifts_by_index()[echo];
        d_buffer.leap(sent, -error);
        d_streams[sent].overstated += error;
    }
    for (int stream = 0; stream < d_buffer.streams(); stream++)
        d_streams[stream].origin = d_buffer.first_sample(stream) - d_buffer.first_sample();
    d_alignment = alignment::known;
    d_search_again = false;
    d_buffer.look_ahead(0);
}

// Both ends of the interval are looked at, since a source may have lost samples without saying so.
bool interval_cutter::on_grid(bool survey)
{
    const int period = d_layout.period, length = d_layout.pulse_length;
    const ptrdiff_t train = d_layout.train_samples();
    const ptrdiff_t span =
        std::min<ptrdiff_t>(train, std::max(survey ? survey_span : 0, 5 * period));
    for (const ptrdiff_t first : {ptrdiff_t(0), (train - span) / period * period}) {
        const pulse_grid seen(d_buffer.samples(sent) + first, span, length);
        require(seen.period == 0 || seen.period == period, "pri is ", period == length ? 0 : period,
                period == length ? " (gapless)" : "", ", but the pulses sent come every ",
                seen.period, " samples");
        const bool gaps_due = period >= length + 2 * pulse_grid::shortest_gap && span >= 2 * period;
        require(!(d_needs_gaps && gaps_due && seen.gapless), "pri is ", period,
                ", but the stream sent has no gaps: its pulses are gapless, or it is an echo");
        if (std::min(seen.start, period - seen.start) <= edge_slack)
            continue;
        d_discarded += first > 0;
        d_longest_cut = std::max(d_longest_cut, first);
        for (int stream = 0; stream < d_buffer.streams(); stream++)
            d_buffer.drop(stream, first + seen.start);
        return false;
    }
    return true;
}

bool interval_cutter::on_one_carrier()
{
    while (!d_retunes.empty()) {
        const ptrdiff_t at = d_retunes.front().first - d_buffer.first_sample(echo);
        if (at >= d_layout.train_samples())
            break;
        d_center_freq = d_retunes.front().second;
        d_retunes.pop_front();
        if (at <= 0)
            continue;
        d_discarded++;
        d_longest_cut = std::max(d_longest_cut, at);
        const ptrdiff_t pulses = (at + d_layout.period - 1) / d_layout.period;
        for (int stream = 0; stream < d_buffer.streams(); stream++)
            d_buffer.drop(stream, pulses * d_layout.period);
        return false;
    }
    return true;
}

void interval_cutter::remember()
{
    if (d_layout.period > longest_searched_period)
        return;
    if (d_buffer.after_gap())
        d_gathering.clear();
    d_gathering.resize(d_buffer.streams());
    const ptrdiff_t wanted = echo_search::least_samples(d_layout.period);
    const ptrdiff_t count =
        std::min<ptrdiff_t>({wanted - ptrdiff_t(d_gathering[sent].size()),
                             d_layout.interval_samples(), d_buffer.least_filled()});
    for (int stream = 0; stream < d_buffer.streams(); stream++)
        d_gathering[stream].insert(d_gathering[stream].end(), d_buffer.samples(stream),
                                   d_buffer.samples(stream) + count);
    if (ptrdiff_t(d_gathering[sent].size()) == wanted)
        d_aligned = std::exchange(d_gathering, {});
}

} // namespace gr::radcom

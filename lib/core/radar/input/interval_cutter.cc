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

} // namespace

interval_cutter::interval_cutter(const geometry& layout, interval_buffer buffer, bool needs_gaps)
    : d_layout(layout), d_buffer(std::move(buffer)), d_needs_gaps(needs_gaps),
      d_center_freq(layout.center_freq), d_expected(d_buffer.streams())
{
}

bool interval_cutter::check()
{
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
    return true;
}

void interval_cutter::gap(uint64_t first_sample)
{
    d_discarded += d_buffer.filled(sent) > 0;
    d_buffer.restart(first_sample);
    if (!d_retunes.empty())
        d_center_freq = d_retunes.back().second;
    d_retunes.clear();
}

void interval_cutter::resume()
{
    gap(d_buffer.first_sample() + d_buffer.filled(sent));
    d_buffer.look_ahead(0);
    std::fill(d_expected.begin(), d_expected.end(), 0);
    d_alignment = alignment::lost;
}

void interval_cutter::start_over()
{
    d_buffer.restart(0);
    resume();
    d_aligned.clear();
    d_alignment = alignment::known;
}

void interval_cutter::retune(double center_freq, ptrdiff_t ahead)
{
    if (center_freq != (d_retunes.empty() ? d_center_freq : d_retunes.back().second))
        d_retunes.emplace_back(d_buffer.first_sample() + d_buffer.filled(echo) + ahead,
                               center_freq);
}

void interval_cutter::realign()
{
    if (d_alignment == alignment::lost) {
        undo_shifts(d_expected);
        d_alignment = d_aligned.empty() ? alignment::known : alignment::looking_near;
        d_buffer.look_ahead(d_aligned.empty() ? 0 : d_aligned[sent].size());
    } else if (const auto shifts = measure_shifts();
               shifts || d_alignment == alignment::looking_far) {
        // An echo that is nowhere to be found comes from a new scene, and is taken as it is.
        if (shifts)
            undo_shifts(*shifts);
        d_alignment = alignment::known;
        d_buffer.look_ahead(0);
    } else {
        // What a stream can lose is the buffers on its way, and ours hold an interval.
        d_alignment = alignment::looking_far;
        d_buffer.look_ahead(std::clamp(2 * d_layout.interval_samples(), 1 << 19, 1 << 22));
    }
}

std::optional<std::vector<ptrdiff_t>> interval_cutter::measure_shifts() const
{
    const ptrdiff_t known = d_aligned[sent].size();
    const auto count = [&](int stream) {
        const ptrdiff_t held = d_buffer.filled(stream);
        return d_alignment == alignment::looking_near ? std::min(held, known) : held;
    };
    std::vector<ptrdiff_t> shifts(d_buffer.streams());
    for (int stream = echo; stream < d_buffer.streams(); stream++) {
        const echo_search before(d_aligned[sent].data(), known, d_aligned[stream].data(), known,
                                 d_layout.period);
        if (!before.lag()) {
            shifts[stream] = stream > echo ? shifts[stream - 1] : 0;
            continue;
        }
        const echo_search now(d_buffer.samples(sent), count(sent), d_buffer.samples(stream),
                              count(stream), d_layout.period);
        const std::optional<ptrdiff_t> shift = now.shift_from(before);
        if (!shift)
            return {};
        const bool may_have_moved =
            *before.lag() > direct_path_lag && *now.lag() >= 0 && *now.lag() < d_layout.delays;
        shifts[stream] = may_have_moved ? 0 : *shift;
    }
    return shifts;
}

// Every stream is cut back to the one that lost most.
void interval_cutter::undo_shifts(const std::vector<ptrdiff_t>& shifts)
{
    const ptrdiff_t earliest = *std::min_element(shifts.begin(), shifts.end());
    for (int stream = 0; stream < d_buffer.streams(); stream++)
        d_buffer.drop(stream, shifts[stream] - earliest);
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
        for (int stream = 0; stream < d_buffer.streams(); stream++)
            d_buffer.drop(stream, first + seen.start);
        return false;
    }
    return true;
}

bool interval_cutter::on_one_carrier()
{
    const uint64_t first = d_buffer.first_sample();
    while (!d_retunes.empty() && d_retunes.front().first < first + d_layout.train_samples()) {
        const auto [at, center_freq] = d_retunes.front();
        d_retunes.pop_front();
        d_center_freq = center_freq;
        if (at <= first)
            continue;
        d_discarded++;
        const ptrdiff_t pulses = (at - first + d_layout.period - 1) / d_layout.period;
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

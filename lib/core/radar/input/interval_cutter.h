#pragma once

#include "core/radar/input/echo_search.h"
#include "core/radar/input/interval_buffer.h"

#include <deque>

namespace gr::radcom
{

// Lets through only intervals that can be trusted: on the pulse grid, with each echo at its usual
// lag, and on one carrier.
class interval_cutter
{
public:
    // With `needs_gaps`, a stream that never pauses is refused unless the period says so too.
    interval_cutter(const geometry& layout, interval_buffer buffer, bool needs_gaps);

    interval_buffer& buffer() { return d_buffer; }

    // For a complete buffer that will take no more samples. True if it holds a good interval;
    // otherwise it has changed, and wants filling. Throws if the pulses have another period.
    bool check();
    // Of the interval that check() passed.
    double center_freq() const { return d_center_freq; }

    // Samples are missing, equally in all streams, before the one with this index.
    void gap(uint64_t first_sample);
    // The streams go on after losses of their own, of unknown length.
    void resume();
    // After resume(): by the streams' own count, this echo is `samples` late.
    void expect_late(int stream, ptrdiff_t samples) { d_expected[stream] = samples; }
    // Streams begin that have nothing to do with the last.
    void start_over();
    // The carrier changes this many samples after the last one of the first echo.
    void retune(double center_freq, ptrdiff_t ahead = 0);

    uint64_t discarded() const { return d_discarded; }

private:
    enum class alignment { known, lost, looking_near, looking_far };
    using excerpt = std::vector<std::vector<cfloat>>;

    void realign();
    std::optional<std::vector<ptrdiff_t>> measure_shifts() const;
    void undo_shifts(const std::vector<ptrdiff_t>& shifts);
    bool on_grid(bool survey);
    bool on_one_carrier();
    void remember();

    geometry d_layout;
    interval_buffer d_buffer;
    bool d_needs_gaps;
    double d_center_freq;
    std::deque<std::pair<uint64_t, double>> d_retunes;
    alignment d_alignment = alignment::known;
    std::vector<ptrdiff_t> d_expected;
    // Recent samples of all streams, which show the echoes' usual lags, and the next such.
    excerpt d_aligned, d_gathering;
    ptrdiff_t d_unsurveyed = 0; // samples
    uint64_t d_discarded = 0;
};

} // namespace gr::radcom

#pragma once

#include "core/radar/input/echo_search.h"
#include "core/radar/input/interval_buffer.h"

#include <deque>
#include <string>

namespace gr::radcom
{

// What a stream tells of the samples that it has lost.
enum class gap_marks {
    // It may tell nothing, and an echo is then taken to lose what the sent stream does.
    partial,
    exact,
    // The lengths come from a clock that may be off by many samples.
    estimated
};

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

    // Whether the stream has as few samples held as any, so that its gap is the next.
    bool gap_is_due(int stream) const { return d_buffer.filled(stream) == d_buffer.least_filled(); }
    // Samples are missing before the stream's next one, which has this index in its unbroken
    // stream. For a gap that is due, in a buffer that is not complete.
    void gap(int stream, uint64_t index);
    void set_marks(int stream, gap_marks marks) { d_streams[stream].marks = marks; }
    // The streams go on after losses of their own, of unknown length.
    void resume();
    // Streams begin that have nothing to do with the last.
    void start_over();
    // The carrier changes this many samples after the last one of the first echo.
    void retune(double center_freq, ptrdiff_t ahead = 0);

    uint64_t discarded() const { return d_discarded; }
    // Times that an echo was sought after a break, and not found.
    uint64_t lost_echoes() const { return d_lost_echoes; }
    // A sentence for the user, if check() has never passed an interval.
    std::string why_no_interval() const;

private:
    enum class alignment { known, marked, resumed, looking_near, looking_far };
    using excerpt = std::vector<std::vector<cfloat>>;
    // By how many samples each stream is later than it should be.
    using shifts = std::vector<ptrdiff_t>;

    struct stream_state {
        gap_marks marks = gap_marks::partial;
        // Its index less that of the sample sent at the same time.
        uint64_t origin = 0;
        // By how much the indices that it states have been found too high.
        uint64_t overstated = 0;
        // It has stated an index since the last resume().
        bool placed = false;
    };

    void cut(ptrdiff_t count);
    bool estimated() const;
    shifts shifts_by_index() const;
    std::optional<shifts> measure_shifts(bool need_a_path = false) const;
    void undo_shifts(const shifts& late);
    void follow_marks();
    void realign();
    void look(alignment where);
    void settle();
    bool on_grid(bool survey);
    bool on_one_carrier();
    void remember();

    geometry d_layout;
    interval_buffer d_buffer;
    bool d_needs_gaps;
    double d_center_freq;
    // Each with its index in the first echo.
    std::deque<std::pair<uint64_t, double>> d_retunes;
    alignment d_alignment = alignment::known;
    std::vector<stream_state> d_streams;
    // The index of a sample sent that began a pulse, when the streams were last in step.
    uint64_t d_pulse_start = 0;
    // No sample has left the buffer, so an index says where a stream begins and marks no loss.
    bool d_beginning = true;
    // A gap has interrupted the search for the echoes.
    bool d_search_again = false;
    // Recent samples of all streams, which show the echoes' usual lags, and the next such.
    excerpt d_aligned, d_gathering;
    ptrdiff_t d_unsurveyed = 0; // samples
    uint64_t d_discarded = 0, d_lost_echoes = 0;
    ptrdiff_t d_longest_cut = 0; // samples
    bool d_passed_one = false;
};

} // namespace gr::radcom

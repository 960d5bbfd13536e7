#pragma once

#include "core/dsp/large_vector.h"
#include "core/radar/geometry.h"

#include <array>

namespace gr::radcom
{

// One interval of all streams. Each is readable, as zeros where it had no samples, over the
// margins that the buffer was made with.
struct interval_view {
    const cfloat* sent;
    // One for each receive channel.
    std::vector<const cfloat*> echoes;
    uint64_t index, first_sample;
    // Nothing is known of the samples before this interval.
    bool after_gap;
    // Where each stream's real samples stop.
    ptrdiff_t sent_end, echo_end;
};

// Holds the sent stream and its echoes, however they arrive, until they cover an interval.
class interval_buffer
{
public:
    // Channel k is stream echo + k.
    static constexpr int sent = 0, echo = 1;
    using storage = std::vector<large_vector<cfloat>>;

    // The margins count from the first pulse's start and from the last pulse's end.
    interval_buffer(const geometry& layout, int before, int after, int channels = 1);

    int streams() const { return d_samples.size(); }
    const cfloat* samples(int stream) const { return d_samples[stream].data() + d_before; }
    ptrdiff_t filled(int stream) const { return std::max<ptrdiff_t>(d_filled[stream], 0); }
    ptrdiff_t least_filled() const;
    // Indices in the unbroken stream: of the first sample held, and of the next to be pushed.
    uint64_t first_sample(int stream = sent) const { return d_next[stream] - d_filled[stream]; }
    uint64_t next_sample(int stream) const { return d_next[stream]; }
    bool after_gap() const { return d_after_gap; }

    size_t room(int stream) const;
    // How many more samples bring an echo level with the sent stream.
    size_t behind(int stream) const;
    void push(int stream, const cfloat* samples, size_t count);
    // Makes room for this many samples, if that is more than an interval needs.
    void look_ahead(ptrdiff_t count);

    // All streams cover every pulse, though perhaps not the margin after the last.
    bool complete() const { return least_filled() >= d_train; }
    interval_view view();
    // Goes on to the next interval. With `keeper`, the view's samples stay where they are, and
    // belong to it.
    void advance(storage* keeper = nullptr);
    // The same for an interval that was not used, and takes no index.
    void pass_over();
    // Leaves out a stream's first samples, those yet to come included.
    void drop(int stream, ptrdiff_t count);
    // Drops up to `count` samples that each stream holds, and none that are yet to come.
    void cut(ptrdiff_t count);
    // Moves a stream's indices on, for samples that it lost.
    void leap(int stream, uint64_t count) { d_next[stream] += count; }

    uint64_t bad_samples() const { return d_bad_samples; }

private:
    ptrdiff_t d_before, d_step, d_train, d_needed, d_capacity;
    storage d_samples;
    // Negative while samples that are yet to come are to be left out.
    std::vector<ptrdiff_t> d_filled;
    std::vector<uint64_t> d_next;
    uint64_t d_index = 0, d_bad_samples = 0;
    bool d_after_gap = true;
};

} // namespace gr::radcom

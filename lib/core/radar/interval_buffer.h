#pragma once

#include "core/dsp/large_vector.h"
#include "core/radar/geometry.h"

#include <array>

namespace gr::radcom
{

// One interval of both streams. Each is readable, as zeros where it had no samples, over the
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

// Cuts the sent and the echo stream into intervals, however they arrive.
class interval_buffer
{
public:
    static constexpr int sent = 0, echo = 1;

    // The margins count from the first pulse's start and from the last pulse's end.
    interval_buffer(const geometry& layout, int before, int after);

    size_t room(int stream) const { return d_capacity - d_filled[stream]; }
    void push(int stream, const cfloat* samples, size_t count);
    // Both streams cover every pulse, though perhaps not the margin after the last.
    bool complete() const;
    interval_view view();
    void advance();
    // Drops what is held; the next sample has this index in the unbroken stream.
    void restart(uint64_t first_sample);

    uint64_t intervals() const { return d_index; }
    uint64_t discarded() const { return d_discarded; }
    uint64_t bad_samples() const { return d_bad_samples; }

private:
    ptrdiff_t d_before, d_step, d_train, d_capacity;
    std::array<large_vector<cfloat>, 2> d_samples;
    std::array<ptrdiff_t, 2> d_filled{};
    uint64_t d_index = 0, d_first_sample = 0, d_discarded = 0, d_bad_samples = 0;
    bool d_after_gap = true;
};

} // namespace gr::radcom

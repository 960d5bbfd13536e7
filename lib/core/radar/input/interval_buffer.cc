#include "core/radar/input/interval_buffer.h"

#include "core/dsp/bad_samples.h"

#include <algorithm>

namespace gr::radcom
{

// Above any converter's range, and low enough that sums of products stay finite.
constexpr float largest_sample = 1e12f;

interval_buffer::interval_buffer(const geometry& layout, int before, int after, int channels)
    : d_before(padded(before)), d_step(layout.interval_samples()), d_train(layout.train_samples()),
      d_needed(std::max(d_step, d_train + after)), d_samples(echo + channels),
      d_filled(echo + channels), d_next(echo + channels)
{
    look_ahead(0);
}

ptrdiff_t interval_buffer::least_filled() const
{
    return std::max<ptrdiff_t>(*std::min_element(d_filled.begin(), d_filled.end()), 0);
}

size_t interval_buffer::room(int stream) const
{
    return std::max<ptrdiff_t>(d_capacity - d_filled[stream], 0);
}

size_t interval_buffer::behind(int stream) const
{
    return std::max<ptrdiff_t>(d_filled[sent] - d_filled[stream], 0);
}

void interval_buffer::push(int stream, const cfloat* samples, size_t count)
{
    const size_t owed = std::clamp<ptrdiff_t>(-d_filled[stream], 0, count);
    cfloat* end = d_samples[stream].data() + d_before + filled(stream);
    d_bad_samples +=
        RADCOM_SIMD(copy_valid)(samples + owed, count - owed, largest_sample, end).samples;
    d_filled[stream] += count;
    d_next[stream] += count;
}

void interval_buffer::look_ahead(ptrdiff_t count)
{
    d_capacity = std::max(d_needed, count);
    for (auto& samples : d_samples)
        samples.resize(std::max<size_t>(samples.size(), d_before + d_capacity));
}

interval_view interval_buffer::view()
{
    std::vector<const cfloat*> echoes;
    ptrdiff_t echo_end = d_needed;
    for (int stream = 0; stream < streams(); stream++) {
        const ptrdiff_t end = std::min(filled(stream), d_needed);
        std::fill_n(d_samples[stream].begin() + d_before + end, d_needed - end, 0);
        if (stream != sent) {
            echoes.push_back(samples(stream));
            echo_end = std::min(echo_end, end);
        }
    }
    const ptrdiff_t sent_end = std::min(filled(sent), d_needed);
    return {samples(sent), echoes, d_index, first_sample(), d_after_gap, sent_end, echo_end};
}

void interval_buffer::advance(storage* keeper)
{
    if (keeper) {
        keeper->resize(streams());
        keeper->swap(d_samples);
    }
    for (int stream = 0; stream < streams(); stream++) {
        const auto& old = (keeper ? *keeper : d_samples)[stream];
        d_filled[stream] -= d_step;
        d_samples[stream].resize(old.size());
        std::copy_n(old.begin() + d_step, d_before + filled(stream), d_samples[stream].begin());
    }
    d_index++;
    d_after_gap = false;
}

void interval_buffer::pass_over()
{
    advance();
    d_index--;
}

void interval_buffer::drop(int stream, ptrdiff_t count)
{
    const auto first = d_samples[stream].begin() + d_before;
    std::fill(d_samples[stream].begin(), first, 0);
    if (count > 0 && count < filled(stream))
        std::copy(first + count, first + filled(stream), first);
    d_filled[stream] -= count;
    d_after_gap = true;
}

void interval_buffer::cut(ptrdiff_t count)
{
    for (int stream = 0; stream < streams(); stream++)
        drop(stream, std::min(d_filled[stream], count));
}

} // namespace gr::radcom

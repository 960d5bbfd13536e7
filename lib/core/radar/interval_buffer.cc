#include "core/radar/interval_buffer.h"

#include "core/dsp/bad_samples.h"

#include <algorithm>

namespace gr::radcom
{

// Above any converter's range, and low enough that sums of products stay finite.
constexpr float largest_sample = 1e12f;

interval_buffer::interval_buffer(const geometry& layout, int before, int after)
    : d_before(padded(before)), d_step(layout.interval_samples()), d_train(layout.train_samples()),
      d_capacity(std::max(d_step, d_train + after))
{
    for (auto& samples : d_samples)
        samples.resize(d_before + d_capacity);
}

void interval_buffer::push(int stream, const cfloat* samples, size_t count)
{
    cfloat* end = d_samples[stream].data() + d_before + d_filled[stream];
    d_bad_samples += RADCOM_SIMD(copy_valid)(samples, count, largest_sample, end).samples;
    d_filled[stream] += count;
}

bool interval_buffer::complete() const
{
    return std::min(d_filled[sent], d_filled[echo]) >= d_train;
}

interval_view interval_buffer::view()
{
    for (const int stream : {sent, echo})
        std::fill(d_samples[stream].end() - room(stream), d_samples[stream].end(), 0);
    return {d_samples[sent].data() + d_before,
            {d_samples[echo].data() + d_before},
            d_index,
            d_first_sample,
            d_after_gap,
            d_filled[sent],
            d_filled[echo]};
}

void interval_buffer::advance()
{
    for (const int stream : {sent, echo}) {
        auto& samples = d_samples[stream];
        std::copy(samples.begin() + d_step, samples.end(), samples.begin());
        d_filled[stream] = std::max<ptrdiff_t>(d_filled[stream] - d_step, 0);
    }
    d_index++;
    d_first_sample += d_step;
    d_after_gap = false;
}

void interval_buffer::restart(uint64_t first_sample)
{
    d_discarded += d_filled[sent] > 0;
    for (auto& samples : d_samples)
        std::fill_n(samples.begin(), d_before, 0);
    d_filled = {};
    d_first_sample = first_sample;
    d_after_gap = true;
}

} // namespace gr::radcom

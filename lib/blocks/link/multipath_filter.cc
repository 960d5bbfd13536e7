#include "blocks/link/multipath_filter.h"

namespace gr::radcom
{
namespace
{

// The resampler that follows keeps back up to this many samples.
constexpr int resampler_samples = 16;

} // namespace

multipath_filter::multipath_filter(multipath paths)
    : gr::block("multipath", streams<gr_complex>(1), streams<gr_complex>(paths.antennas())),
      d_paths(std::move(paths))
{
}

void multipath_filter::set_doppler(double doppler)
{
    std::scoped_lock lock(d_mutex);
    d_paths.set_doppler(doppler);
}

void multipath_filter::set_responses(std::vector<cfloat> responses)
{
    std::scoped_lock lock(d_mutex);
    d_paths.set_responses(std::move(responses));
}

bool multipath_filter::start()
{
    std::scoped_lock lock(d_mutex);
    d_input.reset();
    d_paths.clear();
    d_flushed = 0;
    return true;
}

void multipath_filter::forecast(int, gr_vector_int& required)
{
    required[0] = d_input.held() + !(d_input.ended() || d_input.has_news(*this));
}

int multipath_filter::general_work(int room, gr_vector_int& available,
                                   gr_vector_const_void_star& inputs, gr_vector_void_star& outputs)
{
    return guarded(*this, [&]() -> int {
        std::scoped_lock lock(d_mutex);
        std::vector<cfloat*> rows;
        for (void* output : outputs)
            rows.push_back(static_cast<cfloat*>(output));
        d_input.open(*this, available, inputs);
        if (!d_input.ended()) {
            const int count = std::min<size_t>(room, d_input.left());
            d_paths.filter(d_input.take(count), count, rows.data());
            d_input.close(*this);
            return count;
        }
        const int count = std::min(room, d_paths.taps() + resampler_samples - d_flushed);
        if (count <= 0)
            return WORK_DONE;
        d_paths.filter(nullptr, count, rows.data());
        d_flushed += count;
        return count;
    });
}

} // namespace gr::radcom

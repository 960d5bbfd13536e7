#include "core/radio/offset_search.h"

namespace gr::radcom
{
namespace
{

// Sent samples searched per sample received.
constexpr int pace = 2;

int snippet_length(int period) { return std::max(8192, period); }

} // namespace

offset_search::offset_search(int period)
    : d_correlator(snippet_length(period), 2 * snippet_length(period)),
      d_slice(d_correlator.length() + d_correlator.lags() - 1)
{
}

void offset_search::start(const cfloat* received, int64_t item, transmit_log& log)
{
    d_correlator.set_pattern(received);
    d_item = item;
    d_last = log.sent();
    d_next = d_first = std::max<int64_t>(0, d_last - log.depth());
    d_best_power = 0;
    d_running = true;
    log.keep_from(d_next);
}

std::optional<int64_t> offset_search::resume(int64_t now, transmit_log& log)
{
    for (; d_next + length() <= d_last; d_next += d_correlator.lags()) {
        log.keep_from(d_next);
        if (d_next - d_first > pace * (now - d_item))
            return std::nullopt;
        const int count = int(std::min<int64_t>(d_slice.size(), d_last - d_next));
        if (!log.copy(d_next, count, d_slice.data()))
            continue;
        const cfloat* correlation = d_correlator.correlate(d_slice.data(), count);
        for (int lag = 0; lag + length() <= count; ++lag) {
            // A repeated file matches once per repeat. Any will do; the oldest is surely sent.
            if (std::norm(correlation[lag]) > 1.01f * d_best_power) {
                d_best_power = std::norm(correlation[lag]);
                d_best = d_next + lag;
            }
        }
    }
    d_running = false;
    if (d_best_power == 0)
        return std::nullopt;
    return d_item - d_best;
}

} // namespace gr::radcom

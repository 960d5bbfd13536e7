#pragma once

#include "core/radio/direct_path.h"
#include "core/radio/transmit_log.h"

namespace gr::radcom
{

/*
 * Looks for a stretch of received samples in everything recently sent. It works a slice at a time:
 * all at once would take so long that the radio overflowed, which would spoil the answer.
 */
class offset_search
{
public:
    explicit offset_search(int period);

    int length() const { return d_correlator.length(); }
    bool running() const { return d_running; }

    // `received` holds length() samples, the first of which is received item `item`.
    void start(const cfloat* received, int64_t item, transmit_log& log);

    // Does the work due by received item `now`. At the end, gives received minus sent index.
    std::optional<int64_t> resume(int64_t now, transmit_log& log);

private:
    sliding_correlator d_correlator;
    std::vector<cfloat> d_slice;
    bool d_running = false;
    int64_t d_item = 0;
    int64_t d_first = 0, d_next = 0, d_last = 0; // in the sent stream
    int64_t d_best = 0;
    float d_best_power = 0;
};

} // namespace gr::radcom

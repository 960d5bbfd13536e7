// What the blocks that take a radio's samples share.
#pragma once

#include "blocks/keys.h"
#include "blocks/support.h"
#include "blocks/time_stamps.h"
#include "core/dsp/checks.h"

namespace gr::radcom
{

// With the default of 8192 samples, waking the threads costs more than their work.
inline void enlarge_buffers(gr::block& block)
{
    for (int port = 0; port < block.output_signature()->min_streams(); ++port)
        block.set_min_output_buffer(port, 1 << 16);
}

// What the tags on the first sample say, and how many samples come before the next "rx_time".
struct stamped_run {
    int count;
    std::optional<time_stamp> time;
    double rate;
};

inline stamped_run read_stamps(const std::vector<gr::tag_t>& tags, uint64_t first, int count,
                               double rate)
{
    stamped_run run{count, std::nullopt, rate};
    for (const gr::tag_t& tag : tags) {
        if (pmt::eq(tag.key, keys::rx_time) && tag.offset > first) {
            run.count = std::min(run.count, int(tag.offset - first));
        } else if (pmt::eq(tag.key, keys::rx_time)) {
            run.time = read_time_stamp(tag.value);
            require(run.time.has_value(), "an rx_time tag must hold whole seconds and a fraction");
        } else if (pmt::eq(tag.key, keys::rx_rate) && tag.offset == first) {
            run.rate = in_range("an rx_rate tag", pmt::to_double(tag.value), 1, 1e12);
        }
    }
    return run;
}

} // namespace gr::radcom

// What the blocks need to work around the scheduler.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>

#include <string>

namespace gr::radcom
{

template <class Item>
gr::io_signature::sptr streams(int count)
{
    return gr::io_signature::make(count, count, count ? sizeof(Item) : 0);
}

// Logs the error and keeps the process's first one for take_block_error().
void report_block_error(gr::block& block, const std::string& cause);

// The error kept since the last call, or an empty string.
std::string take_block_error();

// Wrap the body of work() in this: an exception that escapes it leaves the flowgraph hanging.
template <class Work>
int guarded(gr::block& block, Work&& work)
{
    try {
        return work();
    } catch (const std::exception& error) {
        report_block_error(block, error.what());
        return gr::block::WORK_DONE;
    }
}

// True once the block feeding `port` has finished. Items may still wait in the buffer.
bool upstream_done(gr::block& block, int port = 0);

// True if upstream has finished and the `available` items handed to work() are its last.
bool input_ends(gr::block& block, int available, int port = 0);

// Message queues have no back-pressure of their own. This waits until every subscriber of `port`
// has fewer than `limit` messages queued, and gives up when they take none for `patience_s`.
bool wait_for_subscribers(gr::block& block, const pmt::pmt_t& port, size_t limit,
                          double patience_s);

// Moves input 0's tags from `pulses` records of `in_size` items, starting at absolute item
// `in_start`, to the first item of the matching output records.
void forward_tags(gr::block& block, uint64_t in_start, int in_size, uint64_t out_start,
                  int out_size, int pulses);

} // namespace gr::radcom

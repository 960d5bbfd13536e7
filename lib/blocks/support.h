// What the blocks need to work around the scheduler.
#pragma once

#include "blocks/failures.h"

#include <gnuradio/block.h>
#include <gnuradio/hier_block2.h>
#include <gnuradio/io_signature.h>

#include <string>
#include <utility>

namespace gr::radcom
{

template <class Item>
gr::io_signature::sptr streams(int count)
{
    return gr::io_signature::make(count, count, count ? sizeof(Item) : 0);
}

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

// Every start() begins a new stream: the buffers are empty, their tags are gone and the item counts
// are zero, after unlock() too. So start() must drop whatever a block holds of the old stream.
// This tells the two apart, for a block that cares.
class start_watch
{
public:
    // Call once in start(). True after unlock(), and false at the start of a run.
    bool after_unlock(gr::block& block)
    {
        return std::exchange(d_detail, block.detail()).lock() == block.detail();
    }

private:
    std::weak_ptr<gr::block_detail> d_detail;
};

// For start() of a block with message inputs. Each upstream port says when it is done, and a notice
// left over from the last run would end this one at once.
void forget_done_notices(gr::block& block);

// Gives a hierarchical block a message port of an inner block. One that names itself in msg_connect
// owns itself from then on, and neither it nor its buffers are ever freed.
void expose_port(gr::hier_block2& outer, const gr::basic_block_sptr& inner, const std::string& port,
                 bool output);

// The most items that any reader of the block's outputs has yet to take.
int unread_items(gr::block& block);

// True once a reader of output 0 has finished. The scheduler ends a block for that only when its
// buffer is full, so one that may fall idle must ask.
bool downstream_done(gr::block& block);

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

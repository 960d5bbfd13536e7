#pragma once

#include "blocks/support.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::radcom
{

// An input whose last item read is left unconsumed. The scheduler ends a block whose input has run
// dry without calling it again, and that item buys the call in which the block can flush.
class held_input
{
public:
    explicit held_input(int port) : d_port(port) {}

    int held() const { return d_held; }
    bool ended() const { return d_ended; }

    // For start(), which always begins with an empty buffer.
    void reset()
    {
        d_held = 0;
        d_ended = false;
    }

    // For forecast(): there are new items, or news that no more will come.
    bool has_news(gr::block& block) const
    {
        const auto reader = block.detail()->input(d_port);
        gr::thread::scoped_lock lock(*reader->mutex());
        return !d_ended && (reader->done() || reader->items_available() > d_held);
    }

    // Begins a call of general_work().
    void open(gr::block& block, const gr_vector_int& available,
              const gr_vector_const_void_star& items)
    {
        d_items = static_cast<const gr_complex*>(items[d_port]);
        d_available = d_ended ? d_held : available[d_port];
        d_last = d_ended || input_ends(block, d_available, d_port);
        d_first = block.nitems_read(d_port);
        take(0);
    }
    size_t left() const { return d_available - d_held; }
    uint64_t position() const { return d_first + d_held; }
    const gr_complex* take(size_t count)
    {
        d_held += count;
        d_ended = d_last && left() == 0;
        return d_items + d_held - count;
    }
    void close(gr::block& block)
    {
        if (d_held > 1)
            block.consume(d_port, d_held - 1), d_held = 1;
    }

private:
    int d_port, d_held = 0, d_available = 0;
    bool d_ended = false, d_last = false;
    uint64_t d_first = 0;
    const gr_complex* d_items = nullptr;
};

} // namespace gr::radcom

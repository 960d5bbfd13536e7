#include "blocks/support.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <boost/thread/thread.hpp>
#include <chrono>

namespace gr::radcom
{
namespace
{

size_t longest_queue(gr::block& block, const pmt::pmt_t& port)
{
    size_t longest = 0;
    for (auto list = block.message_subscribers(port); pmt::is_pair(list); list = pmt::cdr(list)) {
        const auto subscriber = global_block_registry.block_lookup(pmt::caar(list));
        longest = std::max(longest, subscriber->nmsgs(pmt::cdar(list)));
    }
    return longest;
}

} // namespace

void forget_done_notices(gr::block& block)
{
    while (block.delete_head_nowait(pmt::mp("system"))) {
    }
}

void expose_port(gr::hier_block2& outer, const gr::basic_block_sptr& inner, const std::string& port,
                 bool output)
{
    const gr::basic_block_sptr unowned(gr::basic_block_sptr(), &outer);
    if (output) {
        outer.message_port_register_hier_out(pmt::mp(port));
        outer.msg_connect(inner, port, unowned, port);
    } else {
        outer.message_port_register_hier_in(pmt::mp(port));
        outer.msg_connect(unowned, port, inner, port);
    }
}

int unread_items(gr::block& block)
{
    int most = 0;
    const auto detail = block.detail();
    for (int port = 0; detail && port < detail->noutputs(); ++port) {
        const auto buffer = detail->output(port);
        gr::thread::scoped_lock lock(*buffer->mutex());
        for (size_t i = 0; i < buffer->nreaders(); ++i)
            most = std::max(most, buffer->reader(i)->items_available());
    }
    return most;
}

bool downstream_done(gr::block& block) { return block.detail()->output(0)->done(); }

bool upstream_done(gr::block& block, int port) { return block.detail()->input(port)->done(); }

bool input_ends(gr::block& block, int available, int port)
{
    const auto reader = block.detail()->input(port);
    gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() == available;
}

bool wait_for_subscribers(gr::block& block, const pmt::pmt_t& port, size_t limit, double patience_s)
{
    using clock = std::chrono::steady_clock;
    const auto deadline = clock::now() + std::chrono::duration<double>(patience_s);
    while (longest_queue(block, port) >= limit) {
        if (clock::now() >= deadline)
            return false;
        // Boost's sleep, because stopping the flowgraph can interrupt it.
        boost::this_thread::sleep(boost::posix_time::milliseconds(1));
    }
    return true;
}

void forward_tags(gr::block& block, uint64_t in_start, int in_size, uint64_t out_start,
                  int out_size, int pulses)
{
    std::vector<gr::tag_t> tags;
    const auto detail = block.detail();
    detail->get_tags_in_range(tags, 0, in_start, in_start + uint64_t(pulses) * in_size,
                              block.unique_id());
    for (gr::tag_t& tag : tags) {
        tag.offset = out_start + (tag.offset - in_start) / in_size * out_size;
        detail->add_item_tag(0, tag);
    }
}

} // namespace gr::radcom

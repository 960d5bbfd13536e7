#include "blocks/failures.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <mutex>
#include <set>

namespace gr::radcom
{
namespace
{

// A block gets a new detail for each run, and keeps it over a lock. So a detail names a run.
using run_id = std::weak_ptr<gr::block_detail>;

struct record {
    std::weak_ptr<gr::block> block;
    run_id run;
    std::string cause;
    std::set<run_id, std::owner_less<>> reached;

    gr::block_sptr block_if_current() const
    {
        const gr::block_sptr failed = block.lock();
        return failed && failed->detail() == run.lock() ? failed : nullptr;
    }
};

std::mutex records_mutex;
std::vector<record> records;

// The end of a block travels both ways along streams, and downstream along messages.
std::vector<gr::block_sptr> neighbours(gr::block& block)
{
    std::vector<gr::block_sptr> found;
    const auto detail = block.detail();
    for (int port = 0; port < detail->ninputs(); ++port)
        if (const auto reader = detail->input(port))
            found.push_back(reader->buffer()->link());
    for (int port = 0; port < detail->noutputs(); ++port)
        for (size_t i = 0; i < detail->output(port)->nreaders(); ++i)
            found.push_back(detail->output(port)->reader(i)->link());
    const pmt::pmt_t ports = block.message_ports_out();
    for (size_t i = 0; i < pmt::length(ports); ++i)
        for (auto list = block.message_subscribers(pmt::vector_ref(ports, i)); pmt::is_pair(list);
             list = pmt::cdr(list))
            found.push_back(
                cast_to_block_sptr(global_block_registry.block_lookup(pmt::caar(list))));
    return found;
}

void spread(gr::block& block, record& failure)
{
    if (!block.detail() || !failure.reached.insert(block.detail()).second)
        return;
    try {
        for (const gr::block_sptr& next : neighbours(block))
            if (next)
                spread(*next, failure);
    } catch (const std::exception&) {
        // A neighbour is gone, so the flowgraph is being taken apart.
    }
}

void forget_past_runs()
{
    records.erase(std::remove_if(records.begin(), records.end(),
                                 [](const record& old) { return !old.block_if_current(); }),
                  records.end());
}

} // namespace

void report_block_error(gr::block& block, const std::string& cause, bool quietly)
{
    record failure{cast_to_block_sptr(block.shared_from_this()),
                   block.detail(),
                   block.name() + ": " + cause,
                   {}};
    if (!quietly)
        gr::logger("radcom").error("{}", failure.cause);
    spread(block, failure);
    std::scoped_lock lock(records_mutex);
    forget_past_runs();
    const auto same_block = [&](const record& old) { return old.block.lock().get() == &block; };
    if (std::none_of(records.begin(), records.end(), same_block))
        records.push_back(std::move(failure));
}

std::vector<block_failure> block_failures()
{
    std::scoped_lock lock(records_mutex);
    std::vector<block_failure> failures;
    for (const record& failure : records)
        if (const gr::block_sptr block = failure.block_if_current())
            failures.push_back({block->unique_id(), block->alias(), failure.cause});
    return failures;
}

std::string failure_reaching(gr::block& block)
{
    std::scoped_lock lock(records_mutex);
    for (const record& failure : records)
        if (block.detail() && failure.reached.count(block.detail()))
            return failure.cause;
    return {};
}

} // namespace gr::radcom

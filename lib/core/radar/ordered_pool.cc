#include "core/radar/ordered_pool.h"

#include <sys/resource.h>

#include <utility>

namespace gr::radcom
{
namespace
{

void lower_own_priority()
{
#ifdef __linux__
    // On Linux this moves the calling thread alone. Ten steps leave it a tenth of a contested core.
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + 10);
#endif
}

} // namespace

ordered_pool::ordered_pool(int threads, bool yielding)
{
    for (int worker = 0; worker < threads; worker++)
        d_threads.emplace_back([=] {
            if (yielding)
                lower_own_priority();
            serve(worker);
        });
}

ordered_pool::~ordered_pool()
{
    {
        std::scoped_lock lock(d_mutex);
        d_closing = true;
    }
    d_changed.notify_all();
    for (std::thread& thread : d_threads)
        thread.join();
}

void ordered_pool::submit(job work)
{
    std::scoped_lock lock(d_mutex);
    d_entries.push_back({std::move(work), {}});
    d_changed.notify_all();
}

size_t ordered_pool::pending() const
{
    std::scoped_lock lock(d_mutex);
    return d_entries.size();
}

void ordered_pool::wait(size_t most_pending)
{
    std::unique_lock lock(d_mutex);
    d_changed.wait(lock, [&] { return d_entries.size() <= (d_error ? 0 : most_pending); });
    if (d_error)
        std::rethrow_exception(std::exchange(d_error, nullptr));
}

// After an error nothing more is done, until wait() has reported it.
template <class Step>
void ordered_pool::unlocked(std::unique_lock<std::mutex>& lock, Step&& step)
{
    if (d_error)
        return;
    lock.unlock();
    try {
        step();
        lock.lock();
    } catch (...) {
        lock.lock();
        d_error = d_error ? d_error : std::current_exception();
    }
}

void ordered_pool::serve(int worker)
{
    std::unique_lock lock(d_mutex);
    for (;;) {
        d_changed.wait(lock, [&] { return d_closing || d_started < d_entries.size(); });
        if (d_closing)
            return;
        entry& mine = d_entries[d_started++];
        second_half finish = [] {};
        unlocked(lock, [&] { finish = mine.work(worker); });
        mine.finish = std::move(finish);
        if (std::exchange(d_finishing, true))
            continue;
        while (!d_entries.empty() && d_entries.front().finish) {
            unlocked(lock, d_entries.front().finish);
            d_entries.pop_front(), d_started--;
            d_changed.notify_all();
        }
        d_finishing = false;
    }
}

} // namespace gr::radcom

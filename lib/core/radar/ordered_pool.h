#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::radcom
{

// Runs the first half of each job on any of its threads, and the second halves one at a time, in
// the order of submission. One thread may submit and wait.
class ordered_pool
{
public:
    using second_half = std::function<void()>;
    using job = std::function<second_half(int worker)>;

    // `yielding` threads give way to every other thread of the machine.
    ordered_pool(int threads, bool yielding);
    ~ordered_pool();

    void submit(job work);
    // Jobs submitted and not finished.
    size_t pending() const;
    // Waits until no more than this many are pending, and throws what any job threw.
    void wait(size_t most_pending);

private:
    struct entry {
        job work;
        second_half finish;
    };

    void serve(int worker);
    template <class Step>
    void unlocked(std::unique_lock<std::mutex>& lock, Step&& step);

    mutable std::mutex d_mutex;
    std::condition_variable d_changed;
    std::deque<entry> d_entries;
    size_t d_started = 0;
    bool d_finishing = false, d_closing = false;
    std::exception_ptr d_error;
    std::vector<std::thread> d_threads;
};

} // namespace gr::radcom

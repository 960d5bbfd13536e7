#pragma once

#include "core/dsp/fft.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstring>

namespace gr::radcom
{

// An interval's arrays are walked in strides of many pages, so they ask for huge ones. They start
// as zeros, and a page that is never used takes neither memory nor time.
template <class T>
struct large_allocator : aligned_allocator<T> {
    static constexpr size_t huge_page = 2 << 20;

    large_allocator() = default;
    template <class U>
    large_allocator(const large_allocator<U>&)
    {
    }
    static bool is_large(size_t count) { return count * sizeof(T) >= huge_page; }

    T* allocate(size_t count)
    {
        const size_t bytes = count * sizeof(T);
        if (!is_large(count))
            return static_cast<T*>(
                std::memset(static_cast<void*>(aligned_allocator<T>::allocate(count)), 0, bytes));
        char* const mapped =
            static_cast<char*>(mmap(nullptr, bytes + huge_page, PROT_READ | PROT_WRITE,
                                    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
        if (mapped == MAP_FAILED)
            throw std::bad_alloc();
        // The mapping is cut down to one that starts on a huge page.
        const size_t before = -reinterpret_cast<uintptr_t>(mapped) % huge_page;
        const size_t page = sysconf(_SC_PAGESIZE), kept = (bytes + page - 1) / page * page;
        if (before)
            munmap(mapped, before);
        munmap(mapped + before + kept, huge_page - before);
#ifdef MADV_HUGEPAGE
        madvise(mapped + before, bytes, MADV_HUGEPAGE);
#endif
        return reinterpret_cast<T*>(mapped + before);
    }
    void deallocate(T* memory, size_t count)
    {
        if (is_large(count))
            munmap(memory, count * sizeof(T));
        else
            aligned_allocator<T>::deallocate(memory, count);
    }
    // Leaves the zeros. So a vector that shrinks and grows again gets its old values back.
    void construct(T*) {}
};

template <class T>
using large_vector = std::vector<T, large_allocator<T>>;

// For an array of which little is used: a huge page takes its whole size at the first touch.
template <class T>
void use_small_pages([[maybe_unused]] large_vector<T>& values)
{
#ifdef MADV_NOHUGEPAGE
    if (large_allocator<T>::is_large(values.capacity()))
        madvise(values.data(), values.capacity() * sizeof(T), MADV_NOHUGEPAGE);
#endif
}

} // namespace gr::radcom

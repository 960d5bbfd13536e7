#pragma once

#include "core/dsp/fft.h"

#include <sys/mman.h>

namespace gr::radcom
{

// An interval's arrays are walked in strides of many pages, so they ask for huge ones.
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
        if (!is_large(count))
            return aligned_allocator<T>::allocate(count);
        void* memory = operator new(count * sizeof(T), std::align_val_t(huge_page));
#ifdef MADV_HUGEPAGE
        madvise(memory, count * sizeof(T), MADV_HUGEPAGE);
#endif
        return static_cast<T*>(memory);
    }
    void deallocate(T* memory, size_t count)
    {
        if (!is_large(count))
            return aligned_allocator<T>::deallocate(memory, count);
        operator delete(memory, std::align_val_t(huge_page));
    }
};

template <class T>
using large_vector = std::vector<T, large_allocator<T>>;

} // namespace gr::radcom

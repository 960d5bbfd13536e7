#pragma once

#include "core/dsp/simd.h"

#include <cstddef>
#include <new>
#include <vector>

struct fftwf_plan_s;

namespace gr::radcom
{

template <class T>
struct aligned_allocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{max_lanes * sizeof(float)};

    aligned_allocator() = default;
    template <class U>
    aligned_allocator(const aligned_allocator<U>&)
    {
    }
    T* allocate(size_t count)
    {
        return static_cast<T*>(operator new(count * sizeof(T), alignment));
    }
    void deallocate(T* memory, size_t) { operator delete(memory, alignment); }
    bool operator==(const aligned_allocator&) const { return true; }
    bool operator!=(const aligned_allocator&) const { return false; }
};

template <class T>
using aligned_vector = std::vector<T, aligned_allocator<T>>;

// `batch` unnormalised transforms of `size` points, end to end in input() and output().
// Plans are estimated, not measured: that is instant, and gives the same rounding on every run.
class batch_fft
{
public:
    batch_fft(int size, int batch, bool forward);
    ~batch_fft();
    batch_fft(const batch_fft&) = delete;
    batch_fft& operator=(const batch_fft&) = delete;

    cfloat* input() { return d_input.data(); }
    cfloat* output() { return d_output.data(); }
    void execute();

private:
    aligned_vector<cfloat> d_input, d_output;
    fftwf_plan_s* d_plan;
};

} // namespace gr::radcom

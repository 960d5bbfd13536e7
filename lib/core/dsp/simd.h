// Run-time choice among the builds of the *.simd.cc files.
//
//   header:    RADCOM_SIMD_DECLARE(void scale(float* values, int count))
//   kernel:    namespace gr::radcom::RADCOM_ISA { void scale(float* values, int count) {...} }
//   caller:    RADCOM_SIMD(scale)(values, count);
//
// Kernels take raw pointers and plain structs. A library template instantiated in one could end up
// serving a processor that lacks its instructions.
#pragma once

#include <complex>

namespace gr::radcom
{

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;
constexpr double two_pi = 6.283185307179586476925;

// exp(2 pi j cycles), accurate for any number of whole cycles.
cfloat phasor(double cycles);

// Floats in the widest vector. An array padded by this much can be read in whole vectors.
constexpr int max_lanes = 16;
constexpr int padded(int count) { return (count + max_lanes - 1) / max_lanes * max_lanes; }

enum class instruction_set { generic, avx2, avx512 };

// The best one this processor has, capped by the environment variable RADCOM_SIMD.
instruction_set detect_instruction_set();

inline instruction_set active_instruction_set()
{
    static const instruction_set active = detect_instruction_set();
    return active;
}

} // namespace gr::radcom

// clang-format off
#define RADCOM_SIMD_DECLARE(...)       \
    namespace generic { __VA_ARGS__; } \
    namespace avx2 { __VA_ARGS__; }    \
    namespace avx512 { __VA_ARGS__; }

#ifdef __x86_64__
#define RADCOM_SIMD(kernel)                                             \
    (active_instruction_set() == instruction_set::avx512 ? avx512::kernel \
     : active_instruction_set() == instruction_set::avx2 ? avx2::kernel   \
                                                         : generic::kernel)
#else
#define RADCOM_SIMD(kernel) (generic::kernel)
#endif
// clang-format on

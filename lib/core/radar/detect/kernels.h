// The vector kernels of the slow band.
#pragma once

#include "core/dsp/simd.h"

#include <cstddef>

namespace gr::radcom
{

// clang-format off
RADCOM_SIMD_DECLARE(
    // out[k out_step] = sum over i < length of weights[i] row[(k + 1) hop - length + i], for each k
    // whose sum touches the row. That is `pulses` real parts, and as many imaginary ones from `width`.
    void decimate_row(const float* row, int width, int pulses, const float* weights, int length,
                      int hop, cfloat* out, ptrdiff_t out_step);
    // From here on, `size` is a multiple of max_lanes.
    // out += sum over k < count of gains[k] times the `size` values at rows + k step
    void add_rows(const cfloat* rows, ptrdiff_t step, const cfloat* gains, int count, int size,
                  cfloat* out);
    // out[k] = sum of values times the conjugate of that row
    void row_products(const cfloat* rows, ptrdiff_t step, const cfloat* values, int count, int size,
                      cfloat* out))
// clang-format on

} // namespace gr::radcom

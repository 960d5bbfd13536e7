#pragma once

#include "core/dsp/simd.h"

#include <cstddef>

namespace gr::radcom
{

// A part is the real or the imaginary half of a sample.
struct bad_counts {
    size_t samples, parts;
};

// Copies, with zero for any sample that has a part which is NaN or beyond `limit`.
RADCOM_SIMD_DECLARE(bad_counts copy_valid(const cfloat* from, size_t count, float limit,
                                          cfloat* to))

} // namespace gr::radcom

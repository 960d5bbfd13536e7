#pragma once

#include "core/dsp/large_vector.h"
#include "core/radar/kernels.h"

#include <algorithm>

namespace gr::radcom
{

// Complex values, one per pulse, in rows laid out as the kernels want them.
// Past the last pulse a row holds finite filler, so one factor of a product must be zero there.
class pulse_rows
{
public:
    pulse_rows(int rows, int pulses) : d_width(padded(pulses)), d_values(rows * step()) {}

    int width() const { return d_width; }
    // The odd vector keeps rows of 2^n pulses out of each other's cache sets.
    ptrdiff_t step() const { return 2 * ptrdiff_t(d_width) + max_lanes; }
    float* operator[](int row) { return d_values.data() + row * step(); }
    const float* operator[](int row) const { return d_values.data() + row * step(); }

    // The sum over pulses of this row times the conjugate of `other`.
    cfloat product(int row, const float* other) const
    {
        return RADCOM_SIMD(row_product)((*this)[row], other, d_width);
    }
    void add(int row, const float* other, cfloat scale)
    {
        RADCOM_SIMD(add_scaled_row)((*this)[row], other, &scale, d_width);
    }
    void clear(int row) { std::fill_n((*this)[row], 2 * d_width, 0.f); }

private:
    int d_width;
    large_vector<float> d_values;
};

} // namespace gr::radcom

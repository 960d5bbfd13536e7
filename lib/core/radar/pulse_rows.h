#pragma once

#include "core/dsp/large_vector.h"
#include "core/radar/kernels.h"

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
    cfloat cell(int row, int at) const { return {(*this)[row][at], (*this)[row][d_width + at]}; }
    void set(int row, int at, cfloat value)
    {
        (*this)[row][at] = value.real(), (*this)[row][d_width + at] = value.imag();
    }

private:
    int d_width;
    large_vector<float> d_values;
};

} // namespace gr::radcom

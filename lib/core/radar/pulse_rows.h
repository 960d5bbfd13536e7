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
    // They use `lent` in place of memory of their own, if it is large enough.
    pulse_rows(int rows, int pulses, large_vector<cfloat>* lent = nullptr) : d_width(padded(pulses))
    {
        if (!lent || 2 * ptrdiff_t(lent->size()) < rows * step())
            d_own.resize(rows * step() / 2), lent = &d_own;
        d_values = reinterpret_cast<float*>(lent->data());
    }
    pulse_rows(pulse_rows&&) = default;

    int width() const { return d_width; }
    // The odd vector keeps rows of 2^n pulses out of each other's cache sets.
    ptrdiff_t step() const { return 2 * ptrdiff_t(d_width) + max_lanes; }
    float* operator[](int row) { return d_values + row * step(); }
    const float* operator[](int row) const { return d_values + row * step(); }
    cfloat cell(int row, int at) const { return {(*this)[row][at], (*this)[row][d_width + at]}; }
    void set(int row, int at, cfloat value)
    {
        (*this)[row][at] = value.real(), (*this)[row][d_width + at] = value.imag();
    }

private:
    int d_width;
    large_vector<cfloat> d_own;
    float* d_values;
};

} // namespace gr::radcom

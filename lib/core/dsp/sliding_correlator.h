#pragma once

#include "core/dsp/fft.h"

namespace gr::radcom
{

// The sum of a[i] conj(b[i]).
cfloat inner_product(const cfloat* a, const cfloat* b, int count);

// Slides a pattern along a signal.
class sliding_correlator
{
public:
    sliding_correlator(int length, int least_lags);

    int length() const { return d_length; }
    int lags() const { return d_size - d_length + 1; }

    void set_pattern(const cfloat* pattern);

    // Element k is the inner product of signal + k and the pattern. The signal is padded with
    // zeros.
    const cfloat* correlate(const cfloat* signal, int count);

private:
    void transform(const cfloat* samples, int count);

    const int d_length, d_size;
    batch_fft d_forward, d_inverse;
    aligned_vector<cfloat> d_pattern;
};

} // namespace gr::radcom

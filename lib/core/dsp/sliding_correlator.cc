#include "core/dsp/sliding_correlator.h"

#include "core/dsp/power_of_two.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::radcom
{

cfloat inner_product(const cfloat* a, const cfloat* b, int count)
{
    cfloat sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, a, b, count);
    return sum;
}

sliding_correlator::sliding_correlator(int length, int least_lags)
    : d_length(length), d_size(power_of_two_from(length + least_lags - 1)),
      d_forward(d_size, 1, true), d_inverse(d_size, 1, false), d_pattern(d_size)
{
}

void sliding_correlator::transform(const cfloat* samples, int count)
{
    std::fill(std::copy_n(samples, count, d_forward.input()), d_forward.input() + d_size, cfloat{});
    d_forward.execute();
}

void sliding_correlator::set_pattern(const cfloat* pattern)
{
    transform(pattern, d_length);
    for (int i = 0; i < d_size; ++i)
        d_pattern[i] = d_forward.output()[i] / float(d_size);
}

const cfloat* sliding_correlator::correlate(const cfloat* signal, int count)
{
    transform(signal, count);
    volk_32fc_x2_multiply_conjugate_32fc(d_inverse.input(), d_forward.output(), d_pattern.data(),
                                         d_size);
    d_inverse.execute();
    return d_inverse.output();
}

} // namespace gr::radcom

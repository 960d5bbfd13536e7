#pragma once

#include "core/dsp/simd.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::radcom
{

// Square, row by row.
using small_matrix = std::vector<cdouble>;

// The lower triangular W for which W A W^H = I, by Cholesky. The diagonal of the Hermitian A is
// first raised by the share `loading`.
inline small_matrix whitener_of(small_matrix a, int size, double loading)
{
    small_matrix w(size * size);
    for (int i = 0; i < size; i++) {
        double pivot = a[i * size + i].real() * (1 + loading);
        for (int k = 0; k < i; k++) {
            for (int m = 0; m < k; m++)
                a[i * size + k] -= a[i * size + m] * std::conj(a[k * size + m]);
            a[i * size + k] *= w[k * size + k];
            pivot -= std::norm(a[i * size + k]);
        }
        const double scale = pivot > 0 ? 1 / std::sqrt(pivot) : 0;
        w[i * size + i] = scale;
        for (int k = 0; k < i; k++)
            for (int m = k; m < i; m++)
                w[i * size + k] -= scale * a[i * size + m] * w[m * size + k];
    }
    return w;
}

// The value with `share` of the others below it. Reorders them.
template <class T>
T quantile(std::vector<T>& values, double share)
{
    const auto place = values.begin() + ptrdiff_t(share * values.size());
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

} // namespace gr::radcom

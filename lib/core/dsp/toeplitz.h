#pragma once

#include "core/dsp/simd.h"

#include <vector>

namespace gr::radcom
{

// Solves, in place and for each right side, the Hermitian Toeplitz system with this first column.
// Repeating pulses make it singular, so the diagonal is loaded as much as stability needs.
void solve_toeplitz(const std::vector<cfloat>& column, std::vector<std::vector<cdouble>>& sides,
                    double least_loading);

} // namespace gr::radcom

#pragma once

#include "core/dsp/simd.h"

#include <vector>

namespace gr::radcom
{

constexpr int max_assignment_size = 1024;

// `profit` is size x size, finite, and readable for max_lanes floats past its end.
RADCOM_SIMD_DECLARE(void solve_assignment(const float* profit, int size, int* column_of_row))

// The column for each row of a square matrix that maximises the total profit.
std::vector<int> assign(std::vector<float> profit, int size);

} // namespace gr::radcom

#include "core/dsp/assignment.h"

#include "core/dsp/checks.h"

#include <cmath>

namespace gr::radcom
{

std::vector<int> assign(std::vector<float> profit, int size)
{
    std::vector<int> columns(in_range("the size of profit", size, 0, max_assignment_size));
    require(profit.size() == size_t(size) * size, "profit must be square");
    for (float value : profit)
        require(std::isfinite(value), "profit must be finite");
    profit.resize(profit.size() + max_lanes);
    RADCOM_SIMD(solve_assignment)(profit.data(), size, columns.data());
    return columns;
}

} // namespace gr::radcom

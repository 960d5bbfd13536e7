#pragma once

#include <algorithm>
#include <cmath>

namespace gr::radcom
{

// The top of the smooth, positive peak of `power` near x, whose first null is `width` away.
template <class Power>
double refine_peak(Power&& power, double x, double width)
{
    const auto level = [&](double at) { return std::log(power(at) + 1e-300); };
    for (const double step : {0.3 * width, 0.1 * width, 0.02 * width}) {
        double left = level(x - step), centre = level(x), right = level(x + step);
        for (int climb = 0; climb < 3 && std::max(left, right) > centre; climb++) {
            if (right > left)
                x += step, left = centre, centre = right, right = level(x + step);
            else
                x -= step, right = centre, centre = left, left = level(x - step);
        }
        const double curvature = 2 * centre - left - right;
        if (curvature > 0)
            x += step * std::clamp((right - left) / (2 * curvature), -1.0, 1.0);
    }
    return x;
}

} // namespace gr::radcom

#pragma once

#include <algorithm>
#include <cmath>

namespace gr::radcom
{

// Where the parabola through three values at -1, 0 and 1 has its top, within `limit`; 0 if it has
// none.
inline double parabola_top(double left, double centre, double right, double limit = 1)
{
    const double curvature = 2 * centre - left - right;
    return curvature > 0 ? std::clamp((right - left) / (2 * curvature), -limit, limit) : 0;
}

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
        x += step * parabola_top(left, centre, right);
    }
    return x;
}

} // namespace gr::radcom

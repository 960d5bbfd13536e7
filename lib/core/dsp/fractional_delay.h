#pragma once

#include <array>
#include <cmath>

namespace gr::radcom
{

// A windowed sinc: the value at `position` is the sum of taps[i] times sample first + i.
template <int Count>
struct interpolator {
    int first;
    std::array<float, Count> taps;

    explicit interpolator(double position) : first(int(std::floor(position)) - Count / 2 + 1)
    {
        const double fraction = position - std::floor(position);
        const double sine = std::sin(M_PI * std::min(fraction, 1 - fraction)) / M_PI;
        for (int i = 0; i < Count; i++) {
            const int whole = i - Count / 2 + 1;
            const double x = whole - fraction, edge = 1 - x * x / (Count * Count / 4);
            const double sinc = std::abs(x) < 1e-12 ? 1 : (whole % 2 ? sine : -sine) / x;
            taps[i] = sinc * edge * edge * edge;
        }
    }
};

} // namespace gr::radcom

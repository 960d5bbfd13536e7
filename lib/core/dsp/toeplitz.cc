#include "core/dsp/toeplitz.h"

namespace gr::radcom
{
namespace
{

// Levinson's recursion; false if the loaded matrix is not safely positive definite.
bool levinson(const std::vector<cfloat>& column, double loading,
              std::vector<std::vector<cdouble>>& sides)
{
    const int size = column.size();
    const std::vector<cdouble> entries(column.begin(), column.end());
    // Row n of the matrix times the first n entries of a vector.
    const auto row_times = [&](int n, const std::vector<cdouble>& vector) {
        cdouble even = 0, odd = 0;
        for (int i = 0; i + 1 < n; i += 2)
            even += entries[n - i] * vector[i], odd += entries[n - i - 1] * vector[i + 1];
        return even + odd + (n % 2 ? entries[1] * vector[n - 1] : 0);
    };
    std::vector<cdouble> forward(size), backward(size);
    forward[0] = 1;
    const double load = loading * entries[0].real();
    double error = entries[0].real() + load;
    for (int n = 0; n < size; n++) {
        if (n > 0) {
            const cdouble reflection = -row_times(n, forward) / error;
            for (int i = 0; i < n; i++)
                forward[i + 1] += reflection * backward[i];
            error *= 1 - std::norm(reflection);
        }
        if (!(error > load / 2))
            return false;
        for (int i = 0; i <= n; i++)
            backward[i] = std::conj(forward[n - i]);
        for (std::vector<cdouble>& side : sides) {
            const cdouble gain = (side[n] - row_times(n, side)) / error;
            side[n] = 0;
            for (int i = 0; i <= n; i++)
                side[i] += gain * backward[i];
        }
    }
    return true;
}

} // namespace

void solve_toeplitz(const std::vector<cfloat>& column, std::vector<std::vector<cdouble>>& sides,
                    double least_loading)
{
    for (double loading = least_loading; loading < 1e3; loading *= 10) {
        auto solutions = sides;
        if (levinson(column, loading, solutions)) {
            sides = std::move(solutions);
            return;
        }
    }
    for (std::vector<cdouble>& side : sides)
        side.assign(side.size(), 0);
}

} // namespace gr::radcom

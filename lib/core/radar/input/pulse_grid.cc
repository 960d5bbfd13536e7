#include "core/radar/input/pulse_grid.h"

#include <algorithm>
#include <vector>

namespace gr::radcom
{
namespace
{

// Half the amplitude, which is where a filtered pulse has its edge.
constexpr float edge_power = 0.25f;
constexpr size_t fewest_pulses = 3;

// The most common value, if three quarters of the values share it.
std::optional<ptrdiff_t> usual(std::vector<ptrdiff_t> values)
{
    std::sort(values.begin(), values.end());
    const ptrdiff_t median = values[values.size() / 2];
    const size_t sharing = std::count_if(values.begin(), values.end(),
                                         [&](ptrdiff_t value) { return abs(value - median) <= 1; });
    return 4 * sharing >= 3 * values.size() ? std::optional(median) : std::nullopt;
}

} // namespace

pulse_grid::pulse_grid(const cfloat* sent, ptrdiff_t count, int pulse_length)
{
    // Weighted by itself, the mean power is that of the pulses, whatever the duty.
    double power = 0, squares = 0;
    for (ptrdiff_t n = 0; n < count; n++)
        power += std::norm(sent[n]), squares += std::pow(double(std::norm(sent[n])), 2);
    if (power == 0)
        return;
    const float threshold = edge_power * squares / power;

    std::vector<ptrdiff_t> starts;
    ptrdiff_t last_on = -1, run_start = 0;
    bool silence = false;
    for (ptrdiff_t n = 0; n < count; n++) {
        if (std::norm(sent[n]) < threshold)
            continue;
        if (n - last_on > shortest_gap) {
            if (abs(last_on + 1 - run_start - pulse_length) <= pulse_length / 8 && silence)
                starts.push_back(run_start);
            run_start = n, silence = true;
        }
        last_on = n;
    }
    gapless = !silence && count - last_on <= shortest_gap;
    if (starts.size() < fewest_pulses)
        return;

    std::vector<ptrdiff_t> steps;
    for (size_t i = 1; i < starts.size(); i++)
        steps.push_back(starts[i] - starts[i - 1]);
    period = usual(steps).value_or(0);
    start = period ? starts[0] % period : 0;
}

} // namespace gr::radcom

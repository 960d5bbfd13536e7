#include "core/radar/detect/cfar.h"

#include "core/dsp/checks.h"
#include "core/radar/kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::radcom
{
namespace
{

// Solves pfa = product over i < rank of (count - i) / (count - i + scale), by Newton's method.
double ordered_scale(int count, int rank, double pfa)
{
    double log_scale = std::log(-std::log(pfa));
    for (int iteration = 0; iteration < 100; iteration++) {
        const double scale = std::exp(log_scale);
        double excess = std::log(pfa), slope = 0;
        for (int i = 0; i < rank; i++)
            excess += std::log1p(scale / (count - i)), slope += scale / (count - i + scale);
        log_scale -= excess / slope;
        if (std::abs(excess) < 1e-9)
            break;
    }
    return std::exp(log_scale);
}

} // namespace

cfar::cfar(int delays, int dopplers, cfar_axis delay, cfar_axis doppler, const std::string& method,
           double pfa)
    : d_delays(delays), d_dopplers(dopplers), d_delay(delay), d_doppler(doppler),
      d_ordered(method == "os")
{
    require(method == "os" || method == "ca", "detector must be os or ca, not '", method, "'");
    require(doppler.reach == 0 || (2 * int64_t(doppler.reach) + 1) * doppler.stride <= dopplers,
            "training and guard span more than the map's ", dopplers, " rows");
    const int64_t cells = (2 * int64_t(delay.reach) + 1) * (2 * doppler.reach + 1);
    require(cells <= max_training_cells, "training and guard must span at most ",
            max_training_cells, " cells, not ", cells);
    d_scales.resize(cells + 1);
    set_pfa(pfa);
    d_margin = doppler.reach * doppler.stride;
    d_step = padded(dopplers + 2 * d_margin) + max_lanes;
    d_training.resize(delays * d_step);
}

void cfar::set_pfa(double pfa)
{
    if (in_range("pfa", pfa, 1e-30, 0.5) != d_pfa)
        std::fill(d_scales.begin(), d_scales.end(), 0);
    d_pfa = pfa;
}

double cfar::scale(int count)
{
    double& known = d_scales[count];
    if (known == 0)
        known = d_ordered ? ordered_scale(count, rank(count), d_pfa)
                          : std::expm1(-std::log(d_pfa) / count);
    return known;
}

std::vector<const float*> cfar::training_cells(int delay)
{
    std::vector<const float*> cells;
    cells.reserve(d_scales.size());
    for (int i = -d_delay.reach; i <= d_delay.reach; i++) {
        const int row = delay + i * d_delay.stride;
        if (row < 0 || row >= d_delays)
            continue;
        for (int k = -d_doppler.reach; k <= d_doppler.reach; k++)
            if (std::abs(i) > d_delay.guard || std::abs(k) > d_doppler.guard)
                cells.push_back(training_row(row) + k * d_doppler.stride);
    }
    return cells;
}

std::vector<cfar::hit> cfar::detect(const float* power, ptrdiff_t step, float least_noise)
{
    for (int delay = 0; delay < d_delays; delay++) {
        float* row = training_row(delay);
        std::copy_n(row + d_dopplers - d_margin, d_margin, row - d_margin);
        std::copy_n(row, d_margin, row + d_dopplers);
    }
    std::vector<hit> hits;
    std::vector<int> columns(d_dopplers);
    for (int delay = 0; delay < d_delays; delay++) {
        const std::vector<const float*> training = training_cells(delay);
        const int count = training.size();
        if (count == 0)
            continue;
        const cfar_job job{power + delay * step,
                           training.data(),
                           d_dopplers,
                           count,
                           rank(count),
                           float(scale(count)),
                           float(-std::log(d_pfa) * least_noise)};
        const int found = RADCOM_SIMD(cfar_row)(job, columns.data());
        for (int i = 0; i < found; i++)
            hits.push_back({delay, columns[i]});
    }
    return hits;
}

float cfar::threshold(hit cell, float least_noise)
{
    std::vector<float> values;
    for (const float* row : training_cells(cell.delay))
        values.push_back(row[cell.doppler]);
    const int count = values.size();
    double statistic = std::accumulate(values.begin(), values.end(), 0.0);
    if (d_ordered) {
        std::nth_element(values.begin(), values.begin() + rank(count) - 1, values.end());
        statistic = values[rank(count) - 1];
    }
    return std::max(scale(count) * statistic, -std::log(d_pfa) * least_noise);
}

} // namespace gr::radcom

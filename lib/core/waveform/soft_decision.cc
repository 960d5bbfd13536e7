#include "core/waveform/soft_decision.h"

#include "core/dsp/assignment.h"
#include "core/dsp/checks.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::radcom
{
namespace
{

// Takes a constant from each row and each column, which favours no order, so that the best order
// has only zeros and no cell is above zero. Floats then hold the sum at any SNR. The constants are
// the assignment problem's prices, and their total is returned.
double level(std::vector<double>& cells, int tones)
{
    double total = 0;
    const auto lower = [&](int row, double amount) {
        for (int tone = 0; tone < tones; ++tone)
            cells[row * tones + tone] -= amount;
        total += amount;
    };
    for (int row = 0; row < tones; ++row)
        lower(row, *std::max_element(&cells[row * tones], &cells[row * tones] + tones));

    const std::vector<int> best = assign({cells.begin(), cells.end()}, tones);
    std::vector<double> prices(tones);
    const auto surplus = [&](int row) {
        return cells[row * tones + best[row]] - prices[best[row]];
    };
    for (int round = 0; round < tones; ++round)
        for (int row = 0; row < tones; ++row)
            for (int tone = 0; tone < tones; ++tone)
                prices[tone] = std::max(prices[tone], cells[row * tones + tone] - surplus(row));
    for (int row = 0; row < tones; ++row) {
        lower(row, surplus(row));
        for (int tone = 0; tone < tones; ++tone)
            cells[row * tones + tone] -= prices[tone];
        cells[row * tones + best[row]] = 0; // whatever rounding has left
    }
    return std::accumulate(prices.begin(), prices.end(), total);
}

} // namespace

order_trellis::order_trellis(std::vector<int> choices)
    : d_choices(std::move(choices)), d_first_state{0, 1}, d_states{0},
      d_scratch(size_t(2 * max_lanes) << d_choices.size())
{
    std::vector<bool> reached(size_t(1) << d_choices.size());
    for (size_t subpulse = 0; subpulse < d_choices.size(); ++subpulse) {
        for (int i = d_first_state[subpulse]; i < d_first_state[subpulse + 1]; ++i) {
            unsigned unused = ~unsigned(d_states[i]);
            for (int choice = 0; choice < d_choices[subpulse]; ++choice, unused &= unused - 1)
                if (const unsigned next = d_states[i] | (unused & -unused); !reached[next]) {
                    reached[next] = true;
                    d_states.push_back(next);
                }
        }
        d_first_state.push_back(d_states.size());
    }
}

trellis_plan order_trellis::plan()
{
    return {int(d_choices.size()), d_choices.data(), d_states.data(), d_first_state.data(),
            d_scratch.data()};
}

void tone_posteriors(const double* likelihoods, int tones, size_t pulses, float* probabilities,
                     double* totals)
{
    require(tones >= 1 && tones <= max_soft_tones, "the sum over all tone orders takes at most ",
            max_soft_tones, " tones, not ", tones);
    std::vector<int> choices(tones);
    std::iota(choices.rbegin(), choices.rend(), 1);
    order_trellis trellis(choices);
    const size_t area = tones * tones;
    aligned_vector<float> batch(area * max_lanes);
    for (size_t first = 0; first < pulses; first += max_lanes) {
        const size_t count = std::min<size_t>(max_lanes, pulses - first);
        for (size_t lane = 0; lane < count; ++lane) {
            const double* pulse = likelihoods + (first + lane) * area;
            std::vector<double> cells(pulse, pulse + area);
            for (double cell : cells)
                require(std::abs(cell) < 1e30, "likelihoods must be finite");
            totals[first + lane] = level(cells, tones);
            for (size_t cell = 0; cell < area; ++cell)
                batch[cell * max_lanes + lane] = cells[cell] / M_LN2;
        }
        float sums[max_lanes];
        RADCOM_SIMD(weigh_orders)(trellis.plan(), batch.data(), sums);
        for (size_t lane = 0; lane < count; ++lane) {
            totals[first + lane] += sums[lane] * M_LN2;
            for (size_t cell = 0; cell < area; ++cell)
                probabilities[(first + lane) * area + cell] = batch[cell * max_lanes + lane];
        }
    }
}

} // namespace gr::radcom

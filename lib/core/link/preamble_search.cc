#include "core/link/preamble_search.h"

#include "core/link/pulse_reader.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// A preamble scores about 0.55 at the lowest SNR where its frame decodes, and noise 0.08. With few
// tone orders to choose from, data scores higher than noise.
float score_threshold(const waveform& shape)
{
    return shape.permute() && shape.tones() >= 6 ? 0.32f : 0.4f;
}

int nearest_hop(int64_t sample, int hop) { return (sample + hop / 2) / hop; }

// With most windows in the gaps between pulses, one chance match would score high.
bool is_filled(const search_plan& plan, int column, float level)
{
    const float faint = level / (4 * plan.cell_count);
    int filled = 0;
    for (int i = 0; i < plan.cell_count; ++i) {
        const float* window = plan.strongest.at + column + plan.cells[i].hop;
        filled += std::min(window[0], window[-plan.lag]) > faint;
    }
    return 5 * filled > 3 * plan.cell_count;
}

} // namespace

preamble_search::sliding_rows::sliding_rows(int rows, int kept_hops)
    // An odd number of vectors per row spreads the rows over the cache's sets.
    : d_kept(padded(kept_hops)), d_stride((d_kept + d_kept / 2 + 4 * search_batch) / 32 * 32 + 16),
      d_column(d_kept), d_values(rows * d_stride)
{
}

void preamble_search::sliding_rows::slide()
{
    d_column += search_batch;
    if (d_column + search_batch <= d_stride)
        return;
    for (auto row = d_values.begin(); row != d_values.end(); row += d_stride)
        std::copy(row + d_column - d_kept, row + d_column, row);
    d_column = d_kept;
}

preamble_search::preamble_search(const waveform& shape, int period, int antennas,
                                 const byte_string& preamble)
    : d_tones(shape.tones()), d_hop(std::max(1, shape.samples_per_subpulse() / 4)),
      d_blocks(shape.samples_per_subpulse() / d_hop), d_lag(nearest_hop(period, d_hop)),
      d_span(d_lag + nearest_hop(int64_t(preamble.size() / shape.bytes_per_symbol() - 2) * period +
                                     shape.samples_per_pulse() - shape.samples_per_subpulse(),
                                 d_hop)),
      d_threshold(score_threshold(shape)), d_scratch(2 * (d_hop + 1) * search_columns),
      d_correlations(2 * d_tones * antennas, d_lag), d_products(2 * d_tones, d_span - d_lag),
      d_powers(d_tones, 0), d_strongest(2, d_span)
{
    for (int tone = 0; tone < d_tones; ++tone) {
        const double frequency = shape.tone_frequency(tone) / shape.samples_per_subpulse();
        for (int k = 0; k < d_hop; ++k)
            d_within_block.push_back(phasor(-frequency * k));
        for (int block = 0; block < d_blocks; ++block)
            d_across_blocks.push_back(phasor(-frequency * block * d_hop));
    }
    place_cells(shape, period, preamble);
}

void preamble_search::place_cells(const waveform& shape, int period, const byte_string& preamble)
{
    const int length = shape.samples_per_subpulse(), size = shape.bytes_per_symbol();
    for (size_t pulse = 0; pulse < preamble.size() / size; pulse += 2)
        for (int subpulse = 0; subpulse < d_tones; ++subpulse) {
            const uint8_t* first = &preamble[pulse * size + subpulse];
            const int tone = first[0], phase_step = first[size + d_tones] - first[d_tones];
            const double off_grid = shape.tone_frequency(tone) / length * (d_lag * d_hop - period);
            const cfloat weight = phasor(-off_grid - double(phase_step) / shape.psk_order());
            const int hop = nearest_hop(pulse * period + subpulse * length, d_hop) + d_lag - d_span;
            d_cells.push_back({tone, hop, {weight.real(), weight.imag()}, false});
        }

    // A clock offset turns each tone's product by its own angle. Tones are summed coherently only
    // in groups across which that stays within a quarter turn.
    const double turns = period * typical_clock_offset * d_tones * shape.tone_step() / length;
    const int groups = std::clamp<int>(std::ceil(4 * turns), 1, d_tones);
    const auto group = [&](const search_cell& cell) { return cell.tone * groups / d_tones; };
    std::stable_sort(d_cells.begin(), d_cells.end(),
                     [](const auto& a, const auto& b) { return a.tone < b.tone; });
    for (size_t i = 0; i < d_cells.size(); ++i)
        d_cells[i].closes_group =
            i + 1 == d_cells.size() || group(d_cells[i]) != group(d_cells[i + 1]);
}

int64_t preamble_search::horizon() const
{
    return ((d_peak > 0 ? d_peak_hop : d_next_hop) - d_span) * d_hop;
}

void preamble_search::advance(const sample_history& history, int64_t end,
                              std::deque<int64_t>& found)
{
    while ((d_next_hop + search_columns) * d_hop <= end)
        search_one_batch(history, found);
}

void preamble_search::search_one_batch(const sample_history& history, std::deque<int64_t>& found)
{
    const search_plan plan{d_tones,
                           d_hop,
                           d_blocks,
                           d_lag,
                           d_within_block.data(),
                           d_across_blocks.data(),
                           d_cells.data(),
                           int(d_cells.size()),
                           d_threshold,
                           d_scratch.data(),
                           d_products.view(),
                           d_powers.view(),
                           d_strongest.view()};
    for (int antenna = 0; antenna < history.antennas(); ++antenna)
        RADCOM_SIMD(correlate_hops)(plan, history.at(antenna, d_next_hop * d_hop),
                                    d_correlations.view(2 * d_tones * antenna), antenna > 0);
    float scores[search_batch], levels[search_batch];
    if (RADCOM_SIMD(score_hops)(plan, scores, levels) || d_peak > 0)
        for (int column = 0; column < search_batch; ++column) {
            // The score stays near 1 while the windows are partly right; the sum itself has a peak.
            const float strength = scores[column] * levels[column];
            const int64_t hop = d_next_hop + column;
            if (scores[column] > d_threshold && strength > d_peak && hop + d_blocks >= d_span &&
                is_filled(plan, column, levels[column])) {
                d_peak = strength;
                d_peak_hop = hop;
            } else if (d_peak > 0 && hop > d_peak_hop + d_blocks) {
                found.push_back(horizon());
                d_peak = 0;
            }
        }
    d_next_hop += search_batch;
    for (sliding_rows* rows : {&d_correlations, &d_products, &d_strongest})
        rows->slide();
}

} // namespace gr::radcom

#include "core/radar/cancel/spline_fit.h"

#include "core/dsp/power_of_two.h"
#include "core/radar/cancel/residual.h"

#include <algorithm>
#include <numeric>

namespace gr::radcom
{
namespace
{

constexpr int overlaps = 2 * knot_reach + 1;
// Over the noise. One cell in 3,000 passes by chance, which adds as much as a higher threshold
// would miss.
constexpr float threshold = 8;
// The phase estimate would make a faint target of a cell that passed by chance, so none may.
constexpr float threshold_in_phase_noise = 16;
// With fewer cells, a narrow band has too few free ones to tell the noise.
constexpr int fewest_to_narrow = 64;
// Resolution cells from the leakage, beyond which its range sidelobes are 30 dB down.
constexpr int leakage_reach = 8;

// A fifth is left free, where the fit can get from the interval's end back to its start.
int cells_for(int pulses)
{
    return power_of_two_from(std::max({16, knots_for(pulses), pulses * 6 / 5 / knot_spacing}));
}

// The frequency at an index of the lane FFT's bit-reversed output.
int bit_reversed(int index, int size)
{
    int reversed = 0;
    for (int bit = 1; bit < size; bit *= 2)
        reversed = 2 * reversed + bool(index & bit);
    return reversed;
}

} // namespace

spline_fit::spline_fit(const mean_pulse& pulse)
    : pulse(pulse), knots(knots_for(pulse.layout.pulses)), sums(knots + 1, pulse.lags),
      d_workspace(cells_for(pulse.layout.pulses)), d_noise(noise_zones * sums.width()),
      d_taken(sums.width()), d_cells(d_workspace.plan().size, pulse.lags),
      d_near(power_of_two_from(
          std::min<int>(2 * leakage_reach * pulse.layout.oversampling, pulse.lags / 4))),
      d_near_sums((knots + 1) * d_near), d_forward(d_near, knots + 1, true),
      d_inverse(d_near, knots, false)
{
    const int size = d_workspace.plan().size;
    // A mover at the band's edge needs a few cells beyond it.
    const double edge = 1.15 * half_width * knot_spacing * size + 2;
    for (int index = 0; index < size; index++) {
        const int cell = std::min(bit_reversed(index, size), size - bit_reversed(index, size));
        // The spectrum of a spline's products with its neighbours.
        const double angle = two_pi * cell / size;
        const double gain =
            knot_spacing / 5040.0 *
            (2416 + 2382 * std::cos(angle) + 240 * std::cos(2 * angle) + 2 * std::cos(3 * angle));
        d_whitening.push_back(cell <= edge ? 1 / std::sqrt(gain) : 0);
        d_narrow_whitening.push_back(
            cell <= (edge - 2) * narrow_half_width / half_width + 2 ? d_whitening.back() : 0);
        // Flicker noise rises towards zero Doppler, by a factor of three from zone to zone.
        d_zones.push_back((cell >= edge / 9) + (cell >= edge / 3));
    }
}

void spline_fit::weigh(std::vector<float> by_pulse)
{
    if (by_pulse.empty() && d_weights.empty() && !d_overlap.empty())
        return;
    d_weights = std::move(by_pulse);
    d_overlap.assign(knots * overlaps, 0);
    for (int p = 0; p < pulse.layout.pulses; p++) {
        float splines[4];
        for (int k = 0; k < 4; k++)
            splines[k] = cubic_spline(float(p % knot_spacing) / knot_spacing + 1 - k);
        const int first = p / knot_spacing + first_pulse_knot - 1;
        const float weight = d_weights.empty() ? 1 : d_weights[p];
        for (int k = 0; k < 4; k++)
            for (int other = 0; other < 4; other++)
                d_overlap[(first + k) * overlaps + knot_reach + other - k] +=
                    weight * splines[k] * splines[other];
    }
}

float spline_fit::knot_weight(int knot) const
{
    const float* first = &d_overlap[knot * overlaps];
    return std::accumulate(first, first + overlaps, 0.f);
}

double spline_fit::fit(pulse_rows& values, bool narrow, std::optional<int> leakage_row)
{
    const int pulses = pulse.layout.pulses;
    const float heaviest =
        d_weights.empty() ? 1 : *std::max_element(d_weights.begin(), d_weights.end());
    // A cell that passes by chance does more harm where it is carried into gaps.
    d_thresholds.assign(sums.width(),
                        (leakage_row ? threshold_in_phase_noise : threshold) * heaviest * heaviest),
        d_margins.assign(d_noise.size(), 0);
    sparse_fit_job job{};
    job.plan = d_workspace.plan();
    job.sums = block_of(sums, knots, pulse.lags), job.fit = block_of(values, knots, pulse.lags);
    job.overlap = d_overlap.data(),
    job.whitening =
        (narrow && job.plan.size >= fewest_to_narrow ? d_narrow_whitening : d_whitening).data(),
    job.zones = d_zones.data();
    job.thresholds = d_thresholds.data(), job.margins = d_margins.data();
    job.noise = d_noise.data(), job.taken = d_taken.data();
    // The free knots slow the iteration down, and this makes up for them. It is stable below 2.
    constexpr float relaxation = 1.25;
    job.step_size = relaxation / (job.plan.size * heaviest);
    job.least_noise = residual::least_noise * pulses / knot_spacing;
    // The interval's ends give a peak sidelobes 12 dB down. Any that were taken would fill a gap
    // wrongly, so there cells are taken with more care; and plain steps would close a gap slowly.
    const bool has_gaps = !d_weights.empty();
    job.sidelobe = has_gaps ? 0.5f : 0.06f, job.momentum = has_gaps ? 0.7f : 0;
    job.choose = true, job.end_column = pulse.lags;
    if (leakage_row) {
        job.cells = block_of(d_cells, job.plan.size, pulse.lags);
        allow_for_phase_noise(job, *leakage_row);
    }
    RADCOM_SIMD(fit_sparsely)(job);
    // Only the band at zero holds the opposite of each of its speeds.
    if (leakage_row && !narrow) {
        take_sidelobes(*leakage_row);
        job.resume = true, job.choose = false;
        RADCOM_SIMD(fit_sparsely)(job);
        refit_near_leakage(job, values, *leakage_row);
    }

    // What stayed under the threshold is about as much again as the noise in what passed it.
    const auto outer_noise = d_noise.end() - sums.width();
    return 2.0 *
           std::inner_product(d_taken.begin(), d_taken.begin() + pulse.lags, outer_noise, 0.0) *
           knot_spacing / pulses / pulses;
}

int spline_fit::first_near(int leakage_row) const
{
    return std::clamp(leakage_row - d_near / 2, 0, pulse.lags - d_near);
}

// Phase noise gives each static echo the same spectrum, which is measured at the leakage.
void spline_fit::allow_for_phase_noise(sparse_fit_job job, int leakage_row)
{
    job.first_column = leakage_row, job.end_column = leakage_row + 1, job.margins = nullptr;
    RADCOM_SIMD(fit_sparsely)(job);
    // With this many cells, flicker next to zero is several times that of its zone.
    constexpr int deep_flicker = 256;
    constexpr float steepest = 4;
    const float leakage = std::norm(sums.cell(knots, leakage_row)) + 1e-30f;
    for (int zone = 0; zone < noise_zones; zone++)
        for (int row = 0; row < pulse.lags; row++)
            d_margins[zone * sums.width() + row] =
                threshold_in_phase_noise *
                (zone == 0 && job.plan.size >= deep_flicker ? steepest : 1) *
                d_noise[zone * sums.width() + leakage_row] *
                std::min(std::norm(sums.cell(knots, row)) / leakage, 1.f);
}

// The phase estimate would bend and mirror a mover's range sidelobes if the fit left them out.
void spline_fit::take_sidelobes(int leakage_row)
{
    // Whitening raises the sidelobes about this much.
    constexpr float raised = 4;
    // This share of a cell's phase noise may stay in the fit, so a weaker sidelobe is left.
    constexpr float mended = 0.5;
    const float noise = d_noise[(noise_zones - 1) * sums.width() + pulse.end_searched];
    const cfloat seed = 1e-3f * std::sqrt(noise);
    for (int cell = 0; cell < d_workspace.plan().size; cell++)
        for (int source = 0; d_whitening[cell] > 0 && source < pulse.lags; source++) {
            const float power = raised * std::norm(d_cells.cell(cell, source));
            for (int away = 1; power > noise && power * pulse.envelope(away) > noise; away++)
                for (const int row : {source - away, source + away})
                    if (row >= 0 && row < pulse.lags && d_cells.cell(cell, row) == cfloat() &&
                        power * pulse.envelope(away) >
                            mended * d_noise[d_zones[cell] * sums.width() + row])
                        d_cells.set(cell, row, seed);
        }
    // Where opposite speeds are both taken, nothing would tell their phase noise from an echo.
    const int size = d_workspace.plan().size, first = first_near(leakage_row);
    for (int cell = 0; cell < size; cell++) {
        const int opposite = bit_reversed((size - bit_reversed(cell, size)) % size, size);
        if (opposite <= cell || d_cells.cell(cell, leakage_row) != seed ||
            d_cells.cell(opposite, leakage_row) != seed)
            continue;
        for (int row = first; row < first + d_near; row++)
            for (const int side : {cell, opposite})
                if (d_cells.cell(side, row) == seed && 4 * std::abs(row - leakage_row) < d_near / 2)
                    d_cells.set(side, row, 0);
    }
}

// Writes the sums near the leakage anew, plus shares of their misfit and of its mirror image. At
// each frequency, phase noise is in quadrature to the static echo, so its image is its negative.
void spline_fit::add_mirror_image(const pulse_rows& values, int first_row, float own, float image)
{
    std::copy(d_near_sums.begin(), d_near_sums.end(), d_forward.input());
    for (int knot = 0; knot < knots; knot++)
        for (int other = std::max(knot - knot_reach, 0);
             other <= std::min(knot + knot_reach, knots - 1); other++) {
            const float overlap = d_overlap[knot * overlaps + knot_reach + other - knot];
            const float *real = values[other] + first_row, *imag = real + values.width();
            float* __restrict misfit = reinterpret_cast<float*>(d_forward.input() + knot * d_near);
            for (int i = 0; i < d_near; i++)
                misfit[2 * i] -= overlap * real[i], misfit[2 * i + 1] -= overlap * imag[i];
        }
    d_forward.execute();
    const cfloat* spectra = d_forward.output();
    for (int k = 0; k < d_near; k++) {
        const cfloat still = spectra[knots * d_near + k];
        const cfloat mirror = image * still * still / (std::norm(still) + 1e-30f);
        for (int i = k; i < knots * d_near; i += d_near)
            d_inverse.input()[i] =
                (own * spectra[i] + mirror * std::conj(spectra[i])) / float(d_near);
    }
    d_inverse.execute();
    for (int knot = 0, i = 0; knot < knots; knot++)
        for (int row = first_row; row < first_row + d_near; row++, i++)
            sums.set(knot, row, d_near_sums[i] + d_inverse.output()[i]);
}

// Phase noise in the fit would escape its own stage, and leave a ghost at the opposite speed.
void spline_fit::refit_near_leakage(sparse_fit_job job, pulse_rows& values, int leakage_row)
{
    const int first = first_near(leakage_row);
    job.first_column = first, job.end_column = first + d_near;
    for (int knot = 0, i = 0; knot <= knots; knot++)
        for (int row = first; row < job.end_column; row++)
            d_near_sums[i++] = sums.cell(knot, row);

    // The misfit at the opposite speed tells how much phase noise each cell has taken.
    add_mirror_image(values, first, 0, 1);
    RADCOM_SIMD(fit_sparsely)(job);
    // With the rest of the phase noise out of the way, weaker echoes show. A tenth may remain.
    add_mirror_image(values, first, -0.5, 0.5);
    for (int zone = 0; zone < noise_zones; zone++)
        for (int row = first; row < job.end_column; row++)
            d_margins[zone * sums.width() + row] *= 0.1f;
    job.choose = true;
    RADCOM_SIMD(fit_sparsely)(job);
}

} // namespace gr::radcom

#include "core/radar/cancel/doppler_band.h"

#include "core/dsp/power_of_two.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::radcom
{

doppler_band::doppler_band(spline_fit& splines)
    : d_splines(splines), d_workspace(power_of_two_from(2 * d_pulse.lags), 3 * max_lanes),
      d_tail((d_workspace.plan().size - d_pulse.lags) / 4),
      d_piece(std::min(2 * d_tail, d_pulse.layout.pulse_length)),
      d_fit(splines.knots, d_pulse.lags), d_model(splines.knots, d_pulse.lags),
      d_spectra(size_t(splines.knots) * d_workspace.plan().size)
{
}

row_block doppler_band::knots_of(pulse_rows& rows) const
{
    return block_of(rows, d_splines.knots, d_pulse.lags);
}

row_block doppler_band::pulses_of(pulse_rows& profiles) const
{
    return block_of(profiles, d_pulse.lags, d_pulse.layout.pulses);
}

void doppler_band::start(double cycles)
{
    d_cycles = cycles, d_has_model = false;
    d_moved.assign(d_pulse.lags, 0);
    const lane_plan plan = d_workspace.plan();
    const auto spectrum_of = [&](const std::vector<cfloat>& shape) {
        std::vector<cfloat> spectrum(plan.size);
        RADCOM_SIMD(filter_response)(plan, shape.data(), shape.size(), 1 - d_pulse.reach(),
                                     spectrum.data());
        return spectrum;
    };
    std::vector<cfloat> shape = d_pulse.shape(cycles);
    const std::vector<cfloat> exact = spectrum_of(shape);
    // The spectrum has nulls a subpulse's rate apart. Whitening those too would make an echo long.
    const double width = std::min(d_pulse.layout.subpulse_length, d_pulse.lags) * 0.4;
    for (int lag = 1 - d_pulse.reach(); lag < d_pulse.reach(); lag++)
        shape[lag + d_pulse.reach() - 1] *= std::exp(-lag * lag / (2 * width * width));
    const std::vector<cfloat> smooth = spectrum_of(shape);

    float highest = 0;
    for (const cfloat value : exact)
        highest = std::max(highest, value.real());
    // Weaker frequencies than this are left. A shape that the delays cut off has ripples this high.
    const float weakest = highest * (d_pulse.reach() < d_pulse.lags ? 4e-3f : 0.1f);
    d_whiten.clear(), d_to_taps.clear(), d_to_profile.clear();
    for (int k = 0; k < plan.size; k++) {
        const float power = exact[k].real();
        const float root = std::sqrt((std::max(smooth[k].real(), 0.f) + weakest) * plan.size);
        const float inverse =
            std::max(power, 0.f) / (power * power + weakest * weakest) / plan.size;
        d_whiten.push_back(1 / (root * plan.size));
        d_to_taps.push_back(root * inverse / plan.size);
        d_to_profile.push_back(root * inverse * power);
    }
}

std::vector<cfloat> doppler_band::factors(float constant, float weighted) const
{
    const geometry& layout = d_pulse.layout;
    std::vector<cfloat> values(padded(layout.pulses));
    for (int p = 0; p < layout.pulses; p++) {
        values[p] =
            constant + weighted * (d_splines.weights().empty() ? 1 : d_splines.weights()[p]);
        if (d_cycles != 0)
            values[p] *= phasor(d_cycles * layout.period * (p - (layout.pulses - 1) / 2.0));
    }
    return values;
}

std::vector<float> doppler_band::measure(pulse_rows& profiles)
{
    std::vector<float> energies(padded(d_pulse.lags));
    RADCOM_SIMD(sum_into_knots)(pulses_of(profiles), d_cycles != 0 ? factors(1, 0).data() : nullptr,
                                knots_of(d_splines.sums), energies.data());
    energies.resize(d_pulse.lags);
    return energies;
}

// The static fit's error is at every delay, and a filter along delay would spoil it where the
// delays end. That part is left to the static fit's own solver.
void doppler_band::set_ends_aside()
{
    pulse_rows& sums = d_splines.sums;
    const int knots = d_splines.knots, lags = d_pulse.lags;
    const int width = std::min(2 * d_pulse.layout.subpulse_length, -mean_pulse::first_lag);
    std::vector<float> weights(knots);
    for (int knot = 0; knot < knots; knot++)
        weights[knot] = d_splines.knot_weight(knot);
    const float total = std::accumulate(weights.begin(), weights.end(), 1e-30f);
    d_ends.assign(lags, 0);
    for (int i = 0; i < width; i++)
        for (const int row : {i, lags - 1 - i}) {
            cfloat mean = 0;
            for (int knot = 0; knot < knots; knot++)
                mean += sums.cell(knot, row);
            mean *= std::pow(std::cos(M_PI / 2 * i / width), 2) / total;
            for (int knot = 0; knot < knots; knot++)
                sums.set(knot, row, sums.cell(knot, row) - mean * weights[knot]);
            d_ends[row] = mean;
        }
}

doppler_band::outcome doppler_band::fit(const static_scene* under_phase_noise)
{
    if (has_ends())
        set_ends_aside();
    row_filter_job filter{
        d_workspace.plan(), knots_of(d_splines.sums), d_tail, d_whiten.data(), {}, {}};
    std::optional<int> leakage_row;
    if (under_phase_noise) {
        for (int row = 0; row < d_pulse.lags; row++)
            d_splines.sums.set(d_splines.knots, row,
                               cfloat(under_phase_noise->mean_profile()[row]));
        filter.rows.count++, leakage_row = under_phase_noise->strongest_row();
    }
    // Once the noise is white along delay, what a threshold drops is as weak as it looks.
    RADCOM_SIMD(filter_rows)(filter);
    d_withdrawn = d_coloured = false;
    return judge(d_splines.fit(d_fit, d_cycles != 0, leakage_row));
}

double doppler_band::newly_found(int last_knot)
{
    const int width = d_fit.width(), lags = d_pulse.lags, reach = d_pulse.layout.subpulse_length;
    std::vector<float> sums(2 * width), squares(2 * width);
    for (int knot = first_pulse_knot; knot <= last_knot; knot++)
        for (int i = 0; i < 2 * width; i++)
            sums[i] += d_fit[knot][i], squares[i] += d_fit[knot][i] * d_fit[knot][i];
    const float mean_share = d_cycles == 0 ? 1.f / (last_knot - first_pulse_knot + 1) : 0;
    d_moving.resize(lags);
    float most = 0;
    for (int row = 0; row < lags; row++) {
        d_moving[row] = squares[row] + squares[width + row] -
                        mean_share * std::norm(cfloat(sums[row], sums[width + row]));
        if (d_moving[row] > most &&
            d_moving[row] > *std::max_element(d_moved.begin() + std::max(row - reach, 0),
                                              d_moved.begin() + std::min(row + reach + 1, lags)))
            most = d_moving[row];
    }
    return most;
}

doppler_band::outcome doppler_band::judge(double error_energy)
{
    // At the knots within the interval.
    const int last = d_splines.knots - first_pulse_knot - 2;
    double energy = 0, product = 0;
    for (int knot = first_pulse_knot; knot <= last; knot++) {
        const auto* values = reinterpret_cast<const cfloat*>(d_fit[knot]);
        const auto* next = reinterpret_cast<const cfloat*>(d_fit[knot + 1]);
        energy += (RADCOM_SIMD(energy)(values, d_fit.width()) +
                   RADCOM_SIMD(energy)(next, d_fit.width())) /
                  2;
        product += RADCOM_SIMD(sample_product)(values, next, d_fit.width()).real();
    }
    const double per_sample = 1 / ((last - first_pulse_knot + 1) * d_pulse.peak());
    const outcome found{energy * per_sample, error_energy / d_pulse.peak(),
                        newly_found(last) * per_sample};
    // A filter that is held for a whole piece makes an error that no later sweep mends, so that
    // must be far smaller than the fit's own.
    const double piece_knots = double(d_piece) / (d_pulse.layout.period * knot_spacing);
    const double held = 2 * (energy - product) * per_sample * piece_knots * piece_knots / 12;
    d_with_slope = held > 0.02 * found.error;
    return found;
}

// Turns the whitened fit into profiles and filters, once.
void doppler_band::colour_fit()
{
    if (std::exchange(d_coloured, true))
        return;
    RADCOM_SIMD(filter_rows)({d_workspace.plan(), knots_of(d_fit), d_tail, d_to_profile.data(),
                              d_spectra.data(), d_to_taps.data()});
}

void doppler_band::withdraw(pulse_rows& profiles)
{
    colour_fit();
    RADCOM_SIMD(add_spline)(knots_of(d_fit), factors(0, -1).data(), pulses_of(profiles));
    d_withdrawn = true;
}

void doppler_band::add_ends_to_fit()
{
    const lane_plan plan = d_workspace.plan();
    const profile solved = d_pulse.taps_of(d_ends);
    const std::vector<cfloat> taps(solved.begin(), solved.end());
    std::vector<cfloat> spectrum(plan.size);
    RADCOM_SIMD(filter_response)(plan, taps.data(), taps.size(), d_tail, spectrum.data());
    for (int knot = 0; knot < d_splines.knots; knot++) {
        cfloat* to = &d_spectra[size_t(knot) * plan.size];
        std::transform(spectrum.begin(), spectrum.end(), to, to, std::plus());
        for (int row = 0; row < d_pulse.lags; row++)
            d_fit.set(knot, row, d_fit.cell(knot, row) + cfloat(d_ends[row]));
    }
}

void doppler_band::add_fit_to_model()
{
    const float* from = d_fit[0];
    const float* const end = from + d_splines.knots * d_fit.step();
    if (std::exchange(d_has_model, true))
        std::transform(from, end, d_model[0], d_model[0], std::plus());
    else
        std::copy(from, end, d_model[0]);
}

void doppler_band::commit(residual& samples, int channel)
{
    const geometry& layout = d_pulse.layout;
    colour_fit();
    if (has_ends())
        add_ends_to_fit();
    add_fit_to_model();
    for (int row = 0; row < d_pulse.lags; row++)
        d_moved[row] = std::max(d_moved[row], d_moving[row]);
    spline_echo_job job{};
    job.plan = d_workspace.plan(), job.period = layout.period;
    job.spectra = d_spectra.data(), job.knots = d_splines.knots, job.cycles = d_cycles;
    job.with_slope = d_with_slope;
    const int delay = mean_pulse::first_lag - d_tail;
    for (int offset = 0; offset < layout.pulse_length; offset += d_piece) {
        job.length = std::min(d_piece, layout.pulse_length - offset);
        // The neighbouring intervals' pulses count too, where their echoes reach this one.
        const int earlier = (offset + delay + job.plan.size - samples.begin) / layout.period;
        const int start = offset - earlier * layout.period;
        job.pulses = (samples.end - delay - start + layout.period - 1) / layout.period;
        job.sent = samples.sent.at(start), job.out = samples.still[channel].at(start + delay);
        job.first_time = start + (job.length - layout.train_samples()) / 2.0;
        job.first_knot = first_pulse_knot + (start + (job.length - layout.pulse_length) / 2.0) /
                                                (layout.period * knot_spacing);
        RADCOM_SIMD(add_spline_echoes)(job);
    }
    samples.still[channel].keep_only(samples.begin, samples.end);
}

void doppler_band::restore(pulse_rows& profiles)
{
    if (d_withdrawn)
        add_fit_to_model();
    else if (!d_splines.weights().empty()) {
        colour_fit();
        RADCOM_SIMD(add_spline)(knots_of(d_fit), factors(1, -1).data(), pulses_of(profiles));
    }
    if (d_has_model)
        RADCOM_SIMD(add_spline)(knots_of(d_model), factors(1, 0).data(), pulses_of(profiles));
}

} // namespace gr::radcom

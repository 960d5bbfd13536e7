#include "core/radar/detect/clutter_filter.h"

#include "core/dsp/toeplitz.h"
#include "core/radar/detect/kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// White noise that is assumed beside the pulse's own, since a radio's filters bend the band's
// edges.
constexpr double loading = 0.02;
constexpr int whitener_taps = 24;
// Clutter is strongest within this many rows of zero, which show its profiles best.
constexpr int training_rows = 3;
// What a look keeps of the profiles' strength. They change only as trees come and go.
constexpr float memory = 0.8f;
// A profile must have this many times the energy of noise, or it would be mostly noise.
constexpr float least_energy = 3;
// Too deep a null costs less than too shallow a one, and the clutter's power is known only roughly.
constexpr float overestimate = 2;

// The filter whose response is the inverse of the noise's spectrum, from an autoregressive model.
std::vector<cfloat> inverse_of(std::vector<cfloat> shape)
{
    shape.resize(whitener_taps);
    std::vector<std::vector<cdouble>> solved{std::vector<cdouble>(whitener_taps)};
    solved[0][0] = 1;
    solve_toeplitz(shape, solved, loading);
    const std::vector<cdouble>& predictor = solved[0];
    std::vector<cfloat> taps(2 * whitener_taps - 1);
    for (int i = 0; i < whitener_taps && predictor[0].real() > 0; i++)
        for (int k = 0; k < whitener_taps; k++)
            taps[whitener_taps - 1 + k - i] +=
                cfloat(predictor[i] * std::conj(predictor[k]) / predictor[0].real());
    return taps;
}

float real_product(const cfloat* a, const cfloat* b, int size)
{
    cfloat sum;
    RADCOM_SIMD(row_products)(a, 0, b, 1, size, &sum);
    return sum.real();
}

} // namespace

clutter_filter::clutter_filter(int side, const look_plan& plan, int delays)
    : d_plan(plan), d_side(side), d_delays(delays), d_profiles(plan.nulls, delays),
      d_duals(plan.nulls, delays)
{
}

void clutter_filter::learn(const std::deque<slow_look>& looks, const std::vector<cfloat>& shape)
{
    if (d_plan.nulls > 0)
        find_profiles(looks[0], shape);
    measure_powers(looks);
}

// Gram-Schmidt with pivoting, on the old profiles and the new look's bins.
void clutter_filter::find_profiles(const slow_look& look, const std::vector<cfloat>& shape)
{
    const int channels = look.spectra.size(), width = d_profiles.width();
    const int training_bins =
        std::min(training_rows * slow_band::fine / d_plan.stride, d_plan.reach);
    delay_rows samples(d_count + training_bins, d_delays);
    for (int k = 0; k < d_count; k++)
        d_profiles.add_to(samples[k], {std::sqrt(memory * d_strengths[k])}, k);
    // All channels see the same trees, so they may take turns.
    for (int bin = 1; bin <= training_bins; bin++)
        std::copy_n(look.at(bin % channels, -d_side * bin), width, samples[d_count + bin - 1]);

    const std::vector<cfloat> inverse = inverse_of(shape);
    std::vector<cfloat> spread(width + inverse.size());
    std::vector<float> energies(samples.rows());
    d_profiles = d_duals = delay_rows(d_plan.nulls, d_delays);
    d_strengths.clear();
    for (d_count = 0; d_count < d_plan.nulls; d_count++) {
        for (int k = 0; k < samples.rows(); k++)
            energies[k] = real_product(samples[k], samples[k], width);
        const int pivot = std::max_element(energies.begin(), energies.end()) - energies.begin();
        if (!(energies[pivot] > least_energy * d_delays))
            break;
        cfloat *profile = d_profiles[d_count], *dual = d_duals[d_count];
        std::copy_n(samples[pivot], d_delays, &spread[whitener_taps - 1]);
        RADCOM_SIMD(add_rows)(spread.data(), 1, inverse.data(), inverse.size(), width, dual);
        const float norm = std::sqrt(real_product(samples[pivot], dual, width));
        if (!(norm > 0))
            break;
        for (int delay = 0; delay < width; delay++) {
            profile[delay] = samples[pivot][delay] / norm;
            dual[delay] = delay < d_delays ? dual[delay] / norm : 0;
        }
        std::vector<cfloat> parts = samples.products(dual, samples.rows()), gain(1);
        float& strength = d_strengths.emplace_back();
        for (int k = 0; k < samples.rows(); k++) {
            strength += std::norm(parts[k]), gain[0] = -std::conj(parts[k]);
            d_profiles.add_to(samples[k], gain, d_count);
        }
    }
}

// Long looks have most of their samples in common with the next, so every second will do.
void clutter_filter::measure_powers(const std::deque<slow_look>& looks)
{
    const int channels = looks[0].spectra.size(), step = d_plan.intervals > 1 ? 2 : 1;
    const int count = (looks.size() + step - 1) / step * channels;
    d_powers.assign(d_plan.reach + 1, std::vector<float>(d_count));
    for (size_t age = 0; age < looks.size() && d_count > 0; age += step)
        for (int channel = 0; channel < channels; channel++)
            for (int bin = 1; bin <= d_plan.reach; bin++) {
                const std::vector<cfloat> parts =
                    d_duals.products(looks[age].at(channel, -d_side * bin), d_count);
                for (int k = 0; k < d_count; k++)
                    d_powers[bin][k] += std::norm(parts[k]) / count;
            }
}

clutter_filter::shares clutter_filter::shares_at(int bin) const
{
    const int speed = std::abs(bin), faster = std::min(speed + 1, d_plan.reach);
    shares taken(d_count);
    for (int k = 0; k < d_count; k++) {
        const float power = (d_powers[speed - 1][k] + d_powers[speed][k] + d_powers[faster][k]) / 3;
        const float clutter = overestimate * std::max(power - 1, 0.f);
        taken[k] = clutter / (1 + clutter);
    }
    return taken;
}

void clutter_filter::apply(const shares& taken, const cfloat* values, cfloat* out) const
{
    std::vector<cfloat> parts = d_duals.products(values, d_count);
    for (int k = 0; k < d_count; k++)
        parts[k] *= -taken[k];
    std::copy_n(values, d_profiles.width(), out);
    d_profiles.add_to(out, parts);
}

std::vector<float> clutter_filter::kept(const shares& taken) const
{
    std::vector<float> left(d_delays, 1 + loading);
    for (int k = 0; k < d_count; k++)
        for (int delay = 0; delay < d_delays; delay++)
            left[delay] -= taken[k] * std::norm(d_profiles[k][delay]);
    for (float& share : left)
        share = std::max<float>(share, loading) / float(1 + loading);
    return left;
}

cfloat clutter_filter::taken_from(const shares& taken, int delay, int source) const
{
    cfloat sum = 0;
    for (int k = 0; k < d_count; k++)
        sum += taken[k] * d_profiles[k][delay] * std::conj(d_profiles[k][source]);
    return sum;
}

} // namespace gr::radcom

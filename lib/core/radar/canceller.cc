#include "core/radar/canceller.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::radcom
{
namespace
{

constexpr int max_lines = 8, max_passes = 6;
// Smear below this share of the noise (0.13 dB) is left alone.
constexpr double tolerated_smear = 0.03;
// Closer lines than this, in bins, describe the same echoes.
constexpr double line_spacing = 0.6;

// Below this estimate the smear is under half of the floor, so it hides no other strong echo and
// goes in one more pass. No tone comes twice in a pulse, so the estimate is some four times too
// high unless the neighbouring pulses reach into the map.
double slight_smear(const echo_field& field)
{
    const int gap = field.layout.period - field.layout.pulse_length;
    return field.structured ? 0 : gap >= field.searched / 2 ? 1.5 : 0.3;
}

void negate(echo_set& echoes)
{
    for (profile& values : echoes.profiles)
        for (cdouble& value : values)
            value = -value;
    for (cdouble& value : echoes.mirror)
        value = -value;
}

// The inverse of a small Hermitian positive definite matrix, by Gauss-Jordan.
void invert(std::vector<cdouble>& matrix, int size)
{
    for (int pivot = 0; pivot < size; pivot++) {
        cdouble* top = &matrix[pivot * size];
        const double scale = 1 / top[pivot].real();
        top[pivot] = 1;
        for (int column = 0; column < size; column++)
            top[column] *= scale;
        for (int row = 0; row < size; row++) {
            if (row == pivot)
                continue;
            const cdouble factor = std::exchange(matrix[row * size + pivot], 0);
            for (int column = 0; column < size; column++)
                matrix[row * size + column] -= factor * top[column];
        }
    }
}

} // namespace

canceller::canceller(echo_field& field, matched_filter& filter)
    : d_field(field), d_filter(filter), d_residual(field),
      d_bases(1 + 2 * max_lines, field.layout.pulses),
      d_weighted_bases(1 + 2 * max_lines, field.layout.pulses)
{
    d_bases.add(0, field.doppler.ones(), 1);
    d_weighted_bases.add(0, field.doppler.weights(), 1);
}

void canceller::cancel(const interval_view& interval, float scale, bool keep_static)
{
    const geometry& layout = d_field.layout;
    d_lines.clear();
    d_removed.clear();
    d_residual.begin(interval, scale);
    echo_set found;
    found.profiles.resize(1);
    for (const cfloat mean :
         d_field.sample_mean(d_filter, interval.sent, interval.echoes[0] + echo_field::first_lag))
        found.profiles[0].push_back(mean * scale);

    double least_left = INFINITY;
    for (int pass = 1, last_pass = max_passes;; pass++) {
        d_removed.resize(bases(), profile(d_field.lags));
        for (int basis = 0; basis < bases(); basis++)
            for (int row = 0; row < d_field.lags; row++)
                d_removed[basis][row] += found.profiles[basis][row];
        d_residual.subtract(found);
        d_filter.correlate(interval.sent, layout.period, d_residual.at_first_lag(), layout.period,
                           layout.pulses, d_field.profiles);
        d_means.assign(d_field.lags, 0);
        if (pass == last_pass)
            return restore(keep_static);

        for (int row = 0; row < d_field.lags; row++)
            d_means[row] = d_field.remove_static(row), d_field.remap(row);
        const double noise = d_field.noise(0, d_field.searched);
        const bool new_lines = find_lines(noise);
        echo_set next;
        const double smear = fit_remainder(noise, next) + fit_mirror(interval, noise, next);
        if (!new_lines && smear < tolerated_smear)
            break;
        if (!new_lines && smear * noise > least_left) {
            // The last step made it worse: take it back, and stop.
            negate(found);
            last_pass = pass + 1;
            continue;
        }
        least_left = smear * noise;
        found = std::move(next);
        found.faint = smear < slight_smear(d_field);
        if (found.faint)
            last_pass = pass + 1;
    }
    if (!d_lines.empty() || keep_static)
        restore(keep_static);
}

// A profile's power spreads over as many delays as the pulse has samples.
double canceller::smear_over_floor(double profile_power, double noise) const
{
    return profile_power / d_field.layout.pulse_length / (noise / d_field.doppler.noise_gain());
}

// Fits what is left at zero Doppler and on the lines, and returns its smear.
double canceller::fit_remainder(double noise, echo_set& found)
{
    double power = 0;
    found.lines = d_lines;
    found.profiles = project(power);
    for (int row = 0; row < d_field.lags; row++)
        found.profiles[0][row] += d_means[row], power += std::norm(d_means[row]);
    const double by_chance =
        2.0 * bases() * d_field.lags * noise / std::pow(d_field.layout.pulses, 2);
    return smear_over_floor(power - by_chance, noise);
}

// Fits the mirror image of the static echoes if it matters, and returns its smear.
double canceller::fit_mirror(const interval_view& interval, double noise, echo_set& found)
{
    // Such pulses resemble their own mirror image, and the static fit has it already.
    if (d_field.structured)
        return 0;
    const auto mirror =
        d_field.sample_mean(d_filter, interval.sent, d_residual.at_first_lag(), true);
    const double by_chance = 4 * d_field.lags * d_field.sample_noise(noise);
    const double smear =
        smear_over_floor(RADCOM_SIMD(energy)(mirror.data(), mirror.size()) - by_chance, noise);
    if (smear < tolerated_smear)
        return 0;
    found.mirror.assign(mirror.begin(), mirror.end());
    return smear;
}

void canceller::restore(bool keep_static)
{
    for (int row = 0; row < d_field.lags; row++) {
        for (int basis = 1; basis < bases(); basis += 2) {
            const cfloat scales[] = {cfloat(d_removed[basis][row]),
                                     cfloat(d_removed[basis + 1][row])};
            RADCOM_SIMD(add_line)(d_field.profiles[row], d_bases[basis], time(0),
                                  1.f / d_field.layout.pulses, d_bases.width(), scales);
        }
        if (keep_static)
            d_field.profiles.add(row, d_bases[0], cfloat(d_removed[0][row]) + d_means[row]);
        else
            d_field.remove_static(row);
        d_field.remap(row);
    }
}

bool canceller::find_lines(double noise)
{
    const geometry& layout = d_field.layout;
    doppler_filter& doppler = d_field.doppler;
    const int pulses = layout.pulses;
    aligned_vector<float> highest(padded(pulses));
    for (int row = 0; row < d_field.searched; row++)
        RADCOM_SIMD(keep_larger)(highest.data(), d_field.power(row), highest.size());

    const double smearing = tolerated_smear * layout.pulse_length / layout.oversampling * pulses *
                            pulses / doppler.noise_gain();
    const double least_power = noise * std::max(smearing, 30.0);
    std::vector<int> peaks;
    for (int k = 0; k < pulses; k++)
        if (highest[k] > least_power && highest[k] >= highest[(k + 1) % pulses] &&
            highest[k] >= highest[(k + pulses - 1) % pulses])
            peaks.push_back(k);
    std::sort(peaks.begin(), peaks.end(), [&](int a, int b) { return highest[a] > highest[b]; });

    const size_t known = d_lines.size(), most = std::min(max_lines, pulses / 8);
    for (size_t i = 0; i < peaks.size() && i < 4 * most && d_lines.size() < most; i++) {
        const int k = peaks[i];
        const auto hides = [&](int other) {
            return highest[k] < highest[other] * doppler.spread(k - other);
        };
        if (std::any_of(peaks.begin(), peaks.begin() + i, hides))
            continue;
        int row = 0;
        while (d_field.power(row)[k] < highest[k])
            row++;
        const float* profile = d_field.profiles[echo_field::profile_row(row)];
        double bins = doppler.fit_tone(profile, k - pulses / 2, true).bins;
        bins = std::copysign(std::max(std::abs(bins), line_spacing / 2), bins);
        const auto near = [&](double line) {
            return std::abs(doppler.wrapped(line - bins)) < line_spacing;
        };
        if (std::none_of(d_lines.begin(), d_lines.end(), near))
            start_line(bins);
    }
    return d_lines.size() > known;
}

// The rising basis takes up an error in the Doppler, and motion in range during the interval.
void canceller::start_line(double bins)
{
    const int steady = bases(), pulses = d_field.layout.pulses, width = d_bases.width();
    d_lines.push_back(bins);
    d_field.doppler.tone(bins, d_bases[steady]);
    const float* weights = d_field.doppler.weights();
    for (const int part : {0, width})
        for (int p = 0; p < pulses; p++) {
            const float value = d_bases[steady][part + p];
            d_bases[steady + 1][part + p] = value * time(p);
            d_weighted_bases[steady][part + p] = value * weights[p];
            d_weighted_bases[steady + 1][part + p] = value * time(p) * weights[p];
        }
}

// The weighted least-squares fit of the bases to each row, whose mean is already zero.
std::vector<profile> canceller::project(double& power)
{
    const int count = bases(), pulses = d_field.layout.pulses;
    std::vector<profile> profiles(count, profile(d_field.lags));
    if (d_lines.empty())
        return profiles;
    std::vector<cdouble> inverse(count * count);
    std::vector<cfloat> products(count);
    for (int i = 0; i < count; i++) {
        for (int k = 0; k < count; k++)
            inverse[i * count + k] = d_bases.product(k, d_weighted_bases[i]);
        inverse[i * count + i] *= 1 + 1e-5;
    }
    invert(inverse, count);
    for (int row = 0; row < d_field.lags; row++) {
        for (int k = 1; k < count; k += 2)
            RADCOM_SIMD(line_products)(d_field.profiles[row], d_weighted_bases[k], time(0),
                                       1.f / pulses, d_bases.width(), &products[k]);
        for (int i = 0; i < count; i++) {
            for (int k = 1; k < count; k++)
                profiles[i][row] += inverse[i * count + k] * cdouble(products[k]);
            power += (profiles[i][row] * std::conj(cdouble(products[i]))).real() / pulses;
        }
    }
    return profiles;
}

} // namespace gr::radcom

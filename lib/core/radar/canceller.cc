#include "core/radar/canceller.h"

#include "core/radar/toeplitz.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::radcom
{
namespace
{

constexpr int max_lines = 8, max_passes = 5;
// Smear below this share of the noise (0.13 dB) is left alone.
constexpr double tolerated_smear = 0.03;
// The smear is judged at its worst delay, and with a margin. This much raises the median of the map
// by about 1 dB, so it hides no other strong echo, and it goes in one more pass.
constexpr double slight_smear = 1.5;
// Closer lines than this, in bins, describe the same echoes.
constexpr double line_spacing = 0.6;
// The residual starts this far before the interval.
constexpr int lead = matched_filter::taper_reach - echo_field::first_lag;

int convolution_size(int taps)
{
    int size = 64;
    while (size < (taps > 1024 ? 2 : 4) * taps)
        size *= 2;
    return size;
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

int canceller::samples_before(const echo_field& field)
{
    return lead + echo_field::first_lag + padded(field.lags);
}

int canceller::samples_after(const echo_field& field)
{
    return field.lags + matched_filter::taper_reach;
}

canceller::canceller(echo_field& field, matched_filter& filter)
    : d_field(field), d_filter(filter),
      d_residual(field.layout.train_samples() + field.lags - 1 + 2 * matched_filter::taper_reach),
      d_workspace(convolution_size(field.lags)), d_bases(1 + 2 * max_lines, field.layout.pulses),
      d_weighted_bases(1 + 2 * max_lines, field.layout.pulses)
{
    d_bases.add(0, field.doppler.ones(), 1);
    d_weighted_bases.add(0, field.doppler.weights(), 1);
}

const cfloat* canceller::residual_at_first_lag() const
{
    return d_residual.data() + matched_filter::taper_reach;
}

void canceller::cancel(const interval_view& interval, float scale, bool keep_static)
{
    const geometry& layout = d_field.layout;
    const int pulses = layout.pulses, lags = d_field.lags;
    d_lines.clear();

    profile_set update(1), removed;
    for (const cfloat mean :
         d_field.sample_mean(d_filter, interval.sent, interval.echo + echo_field::first_lag))
        update[0].push_back(mean * scale);
    std::vector<cfloat> means(lags);
    bool mapped = false;
    for (int pass = 1, last_pass = max_passes; pass <= last_pass; pass++) {
        removed.resize(bases(), std::vector<cdouble>(lags));
        for (int basis = 0; basis < bases(); basis++)
            for (int row = 0; row < lags; row++)
                removed[basis][row] += update[basis][row];
        subtract(interval, std::move(update), pass == 1 ? interval.echo - lead : d_residual.data(),
                 pass == 1 ? scale : 1);
        d_filter.correlate(interval.sent, layout.period, residual_at_first_lag(), layout.period,
                           pulses, d_field.profiles);
        if (pass == last_pass)
            break;

        for (int row = 0; row < lags; row++)
            means[row] = d_field.remove_static(row), d_field.remap(row);
        const double noise = d_field.noise(0, d_field.searched);
        const bool new_lines = find_lines(noise);
        double power = 0;
        update = project(power);
        for (int row = 0; row < lags; row++)
            update[0][row] += means[row], power += std::norm(means[row]);
        // A profile's power spreads over as many delays as the pulse has samples.
        const double from_noise = 2.0 * bases() * lags * noise / pulses / pulses;
        const double smear =
            (power - from_noise) / layout.pulse_length / (noise / d_field.doppler.noise_gain());
        mapped = !new_lines && smear < tolerated_smear;
        if (mapped)
            break;
        if (smear < slight_smear)
            last_pass = pass + 1;
    }
    if (mapped && d_lines.empty() && !keep_static)
        return;

    for (int row = 0; row < lags; row++) {
        for (int basis = 1; basis < bases(); basis += 2) {
            const cfloat scales[] = {cfloat(removed[basis][row]), cfloat(removed[basis + 1][row])};
            RADCOM_SIMD(add_line)(d_field.profiles[row], d_bases[basis], time(0), 1.f / pulses,
                                  d_bases.width(), scales);
        }
        if (keep_static)
            d_field.profiles.add(row, d_bases[0],
                                 cfloat(removed[0][row]) + (mapped ? means[row] : 0));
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
canceller::profile_set canceller::project(double& power)
{
    const int count = bases(), pulses = d_field.layout.pulses;
    profile_set profiles(count, std::vector<cdouble>(d_field.lags));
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

// Finds the filters whose echoes have these profiles, and leaves echo times scale, less those, in
// the residual.
void canceller::subtract(const interval_view& interval, profile_set profiles, const cfloat* echo,
                         float scale)
{
    const geometry& layout = d_field.layout;
    const int lags = d_field.lags;
    const auto cycles = [&](int basis) {
        return basis ? d_lines[(basis - 1) / 2] / layout.interval_samples() : 0;
    };
    // A Doppler shift turns a profile by half its phase per sample, before and after the filter.
    const auto unturn = [&] {
        for (int basis = 1; basis < bases(); basis++)
            for (int row = 0; row < lags; row++)
                profiles[basis][row] *= phasor(-cycles(basis) * (row + echo_field::first_lag) / 2);
    };
    unturn();
    solve_toeplitz(d_field.autocorrelation, profiles);
    unturn();

    std::vector<cfloat> taps;
    for (int basis = 0; basis < bases(); basis++) {
        const double angle = M_PI * cycles(basis) * layout.pulse_length;
        const double gain_in_pulse = angle ? std::sin(angle) / angle : 1;
        for (const cdouble tap : profiles[basis])
            taps.push_back(cfloat(tap / gain_in_pulse));
    }
    std::vector<echo_model> models{{0, taps.data(), nullptr}};
    for (int basis = 1; basis < bases(); basis += 2)
        models.push_back({cycles(basis), &taps[basis * lags], &taps[(basis + 1) * lags]});

    subtraction_job job{};
    job.plan = d_workspace.plan();
    std::vector<cfloat> spectra(3 * models.size() * job.plan.size);
    job.sent = interval.sent - lead - echo_field::first_lag;
    job.echo = echo, job.scale = scale;
    job.residual = d_residual.data(), job.count = d_residual.size();
    job.models = models.data(), job.model_count = models.size(), job.taps = lags;
    job.origin = lead + (layout.train_samples() - 1) / 2.0,
    job.duration = layout.interval_samples();
    job.spectra = spectra.data();
    RADCOM_SIMD(subtract_echoes)(job);
    blank_unknown_edges(interval);
}

// Next to a gap the echo holds pulses that we never saw, which no filter can cancel.
void canceller::blank_unknown_edges(const interval_view& interval)
{
    const geometry& layout = d_field.layout;
    const int most = layout.train_samples() / 16;
    if (interval.after_gap)
        std::fill_n(d_residual.begin(), lead + std::min(d_field.lags + echo_field::first_lag, most),
                    0);
    const ptrdiff_t known =
        lead +
        std::min(interval.echo_end, interval.sent_end - std::min(-echo_field::first_lag, most));
    if (known < ptrdiff_t(d_residual.size()))
        std::fill(d_residual.begin() + known, d_residual.end(), 0);
}

} // namespace gr::radcom

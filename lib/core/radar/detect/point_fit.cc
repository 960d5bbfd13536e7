#include "core/radar/detect/point_fit.h"

#include "core/dsp/fractional_delay.h"
#include "core/dsp/peak.h"

namespace gr::radcom
{
namespace
{

// Long enough for the range of a 60 dB target.
constexpr int delay_taps = 48;
using delay_interpolator = interpolator<delay_taps>;
// Errors below this share of the noise are ignored.
constexpr double negligible = 0.02;
// The windowed fit's errors are up to 2.5 times those of the best; this is 4 times that.
constexpr double agreement = 10;

double mean_power(const std::vector<cdouble>& values) { return energy(values) / values.size(); }

} // namespace

point_fit::point_fit(const mean_pulse& pulse, const doppler_filter& window, doppler_map& map,
                     const map_noise& noise, bool notched)
    : d_pulse(pulse), d_window(window), d_map(map), d_noise(noise), d_notched(notched),
      d_cells(std::min(2 * std::max(window.main_lobe(), 2) + 1, map.pulses())),
      d_tone(1, map.pulses())
{
}

// The rows that the interpolator reads, while the fit stays within a resolution cell.
point_fit::by_row point_fit::rows_around(double row) const
{
    const int reach = delay_taps / 2 + std::ceil(d_pulse.layout.oversampling);
    const int first = std::clamp<int>(std::lround(row) - reach, 0, d_pulse.lags);
    const int count = std::clamp<int>(std::lround(row) + reach + 1, first, d_pulse.lags) - first;
    return {first, count, std::vector<cdouble>(d_map.channels() * count)};
}

std::vector<cdouble> point_fit::interpolated(const by_row& rows, double row) const
{
    const delay_interpolator taps(row - rows.first);
    std::vector<cdouble> values(d_map.channels());
    for (int channel = 0; channel < d_map.channels(); channel++)
        for (int i = std::max(-taps.first, 0); i < std::min(delay_taps, rows.count - taps.first);
             i++)
            values[channel] +=
                double(taps.taps[i]) * rows.values[channel * rows.count + taps.first + i];
    return values;
}

double point_fit::weighted_power(const std::vector<cdouble>& values, double row) const
{
    double sum = 0;
    for (int channel = 0; channel < d_map.channels(); channel++)
        sum += std::norm(values[channel]) / d_noise.level(std::lround(row), channel);
    return sum;
}

double point_fit::best_row(const by_row& rows, double row) const
{
    const auto power = [&](double at) { return weighted_power(interpolated(rows, at), row); };
    return refine_peak(power, row, d_pulse.layout.oversampling);
}

void point_fit::fit_doppler(point_target& target) const
{
    const int channels = d_map.channels(), first = std::lround(target.bins) - d_cells / 2;
    const delay_interpolator taps(target.row);
    std::vector<cdouble> cells(channels * d_cells);
    for (int i = std::max(-taps.first, 0); i < std::min(delay_taps, d_pulse.lags - taps.first); i++)
        for (int channel = 0; taps.taps[i] != 0 && channel < channels; channel++)
            for (int k = 0; k < d_cells; k++)
                cells[channel * d_cells + k] +=
                    taps.taps[i] * d_map.cell(channel, taps.first + i, first + k);

    const double pulses = d_map.pulses();
    // The floor keeps a tone that is all but static from taking a huge amplitude.
    const double least_norm = 0.05 * pulses * d_window.noise_gain();
    const auto explained = [&](double bins) {
        const std::vector<cdouble> lobe = tone_cells(d_window, bins, first, d_cells, d_notched);
        const double norm = std::max(energy(lobe), least_norm);
        target.peaks.assign(channels, 0);
        for (int channel = 0; channel < channels; channel++)
            for (int k = 0; k < d_cells; k++)
                target.peaks[channel] +=
                    cells[channel * d_cells + k] * std::conj(lobe[k]) * (pulses / norm);
        return weighted_power(target.peaks, target.row) * norm;
    };
    // A single pulse has no Doppler.
    if (pulses > 1)
        target.bins = refine_peak(explained, target.bins, 1);
    explained(target.bins);
}

// One coordinate at a time; with data on the pulses they are uncoupled.
void point_fit::fit(point_target& target) const
{
    fit_doppler(target);
    const int first = std::lround(target.bins) - d_cells / 2;
    const std::vector<cdouble> lobe = tone_cells(d_window, target.bins, first, d_cells, d_notched);
    by_row rows = rows_around(target.row);
    for (int channel = 0; channel < d_map.channels(); channel++)
        for (int i = 0; i < rows.count; i++)
            for (int k = 0; k < d_cells; k++)
                rows.values[channel * rows.count + i] +=
                    cdouble(d_map.cell(channel, rows.first + i, first + k)) * std::conj(lobe[k]);
    target.row = best_row(rows, target.row);
    target.bins = d_window.wrapped(target.bins);
    fit_doppler(target);
    target.power = mean_power(target.peaks);
    // Matching the lobe applies the window a second time.
    target.variance_ratio = d_window.twice_windowed_noise();
}

void point_fit::add(const point_target& target, const doppler_map::patch& cells, int first, int end,
                    float sign)
{
    const std::vector<cfloat> shape =
        d_pulse.shape(target.bins / d_pulse.layout.interval_samples());
    const delay_interpolator between(first - target.row + d_pulse.reach() - 1);
    const double scale = sign / (shape[d_pulse.reach() - 1].real() * d_map.pulses());
    const double faintest =
        negligible * d_noise.floor() / (target.power * std::pow(d_map.pulses(), 2));
    for (int row = first; row < end; row++) {
        const int start = between.first + row - first;
        cfloat value = 0;
        for (int i = std::max(-start, 0); i < std::min<int>(delay_taps, shape.size() - start); i++)
            value += between.taps[i] * shape[start + i];
        const cdouble gain = cdouble(value) * scale;
        for (int channel = 0; std::norm(gain) > faintest && channel < d_map.channels(); channel++)
            d_map.add(channel, row, cells, cfloat(gain * target.peaks[channel]));
    }
}

std::pair<int, int> point_fit::add(const point_target& target, float sign)
{
    const double faintest = negligible * d_noise.floor() / target.power;
    const int pulses = d_map.pulses(), centre = std::lround(target.row);
    int rows = 1, bins = d_cells;
    while (d_pulse.envelope(rows - 1) > faintest)
        rows++;
    while (2 * bins < pulses && d_window.sidelobe(bins) > faintest)
        bins += bins / 2 + 1;
    const int count = std::min(2 * bins + 1, pulses),
              first_bin = std::lround(target.bins) - count / 2;
    const int first = std::clamp(centre - rows, 0, d_pulse.lags),
              end = std::clamp(centre + rows + 1, first, d_pulse.lags);
    add(target, {first_bin, tone_cells(d_window, target.bins, first_bin, count, d_notched)}, first,
        end, sign);
    return {first, end};
}

void point_fit::add_main_lobe(const point_target& target)
{
    const double rows = d_pulse.layout.oversampling;
    const double bins = std::min<double>(d_window.main_lobe(), d_map.pulses() / 2.0);
    const int first_bin = std::ceil(target.bins - bins);
    const int first = std::clamp<int>(std::floor(target.row - rows) + 1, 0, d_pulse.lags);
    const int end = std::clamp<int>(std::ceil(target.row + rows), first, d_pulse.lags);
    add(target, {first_bin, d_window.lobe(target.bins, first_bin, std::lround(2 * bins))}, first,
        end, 1);
}

double point_fit::windowed_leak(const point_target& from, const point_target& at) const
{
    const double bins = std::abs(d_window.wrapped(from.bins - at.bins)) - d_cells / 2;
    return from.power * d_pulse.envelope(std::abs(from.row - at.row) - 1) * d_window.sidelobe(bins);
}

double point_fit::unwindowed_leak(const point_target& from, const point_target& at) const
{
    const double angle = M_PI * d_window.wrapped(from.bins - at.bins);
    return from.power * d_pulse.envelope(std::abs(from.row - at.row) - 1) /
           std::max(angle * angle, 1.0);
}

void point_fit::sharpen(point_target& target, const std::vector<pulse_rows>& profiles)
{
    const int channels = d_map.channels(), pulses = d_map.pulses();
    if (pulses < 2)
        return;
    d_window.tone(target.bins, d_tone[0]);
    by_row sums = rows_around(target.row), moments = sums;
    for (int channel = 0; channel < channels; channel++)
        for (int i = 0; i < sums.count; i++) {
            cfloat terms[line_terms];
            RADCOM_SIMD(row_moments)(profiles[channel][sums.first + i], d_tone[0], pulses, terms);
            sums.values[channel * sums.count + i] = terms[0],
                                               moments.values[channel * sums.count + i] = terms[1];
        }
    const double row = best_row(sums, target.row);
    const std::vector<cdouble> peaks = interpolated(sums, row), slopes = interpolated(moments, row);

    // One step of Newton's method, which from so near is as good as any number.
    const double ratio = pulses / d_window.noise_gain(),
                 mean_square_time = (1 - 1.0 / pulses / pulses) / 12;
    const double snr = weighted_power(peaks, target.row);
    double turn = 0;
    std::vector<cdouble> differences(channels);
    for (int channel = 0; channel < channels; channel++) {
        turn += (slopes[channel] * std::conj(peaks[channel])).imag() /
                d_noise.level(std::lround(target.row), channel);
        differences[channel] = peaks[channel] - target.peaks[channel];
    }
    const double shift = turn / (snr * two_pi * mean_square_time);
    const double shift_variance = ratio / (2 * snr * two_pi * two_pi * mean_square_time);
    if (!(shift * shift < agreement * agreement * shift_variance && std::abs(shift) < 0.5 &&
          weighted_power(differences, target.row) < agreement * channels))
        return;
    target.row = row, target.bins = d_window.wrapped(target.bins + shift);
    target.peaks = peaks, target.power = mean_power(peaks), target.variance_ratio = ratio;
}

} // namespace gr::radcom

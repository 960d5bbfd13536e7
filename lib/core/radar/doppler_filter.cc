#include "core/radar/doppler_filter.h"

#include "core/dsp/checks.h"

#include <cmath>

namespace gr::radcom
{
namespace
{

// Cosine sums, scaled to a mean of 1.
std::vector<double> window_terms(const std::string& name, int pulses)
{
    std::vector<double> terms;
    if (name == "none")
        terms = {1};
    else if (name == "hann")
        terms = {1, 1};
    else if (name == "hamming")
        terms = {1, 0.46 / 0.54};
    else if (name == "blackman")
        terms = {1, 0.5 / 0.42, 0.08 / 0.42};
    else if (name == "blackmanharris")
        terms = {1, 0.48829 / 0.35875, 0.14128 / 0.35875, 0.01168 / 0.35875};
    require(!terms.empty(), "window must be none, hann, hamming, blackman or blackmanharris, not '",
            name, "'");
    // With fewer pulses than terms the cosines would alias onto the mean.
    terms.resize(std::min<size_t>(terms.size(), pulses));
    return terms;
}

// The sum of a unit tone over `pulses` points around zero.
double dirichlet(double bins, int pulses)
{
    const double angle = M_PI * bins, below = std::sin(angle / pulses);
    return std::abs(below) < 1e-9 ? pulses * std::cos(angle) / std::cos(angle / pulses)
                                  : std::sin(angle) / below;
}

} // namespace

doppler_filter::doppler_filter(int pulses, const std::string& window)
    : d_pulses(pulses), d_terms(window_terms(window, pulses)), d_rows(2, pulses),
      d_fft(pulses, 1, true), d_workspace(pulses, 1)
{
    if (pulses >= max_lanes * max_lanes && (pulses & (pulses - 1)) == 0) {
        d_turns.resize(2 * pulses);
        RADCOM_SIMD(prepare_row_spectrum)(fast_job());
    }
    for (int p = 0; p < pulses; p++) {
        double weight = 0;
        for (int i = 0; i < main_lobe(); i++)
            weight += d_terms[i] * std::cos(two_pi * i * (p - (pulses - 1) / 2.0) / pulses);
        d_rows[0][p] = weight, d_rows[1][p] = 1;
        d_noise_gain += weight * weight, d_twice_windowed_noise += std::pow(weight, 4);
    }
    d_twice_windowed_noise *= std::pow(pulses / d_noise_gain, 2) / d_noise_gain;
}

double doppler_filter::response(double bins) const
{
    double sum = 0;
    for (int i = 0; i < main_lobe(); i++)
        sum += d_terms[i] / 2 * (dirichlet(bins - i, d_pulses) + dirichlet(bins + i, d_pulses));
    return sum;
}

double doppler_filter::noise_correlation(int bins) const
{
    double sum = 0;
    for (int i = 0; i < main_lobe(); i++)
        sum += d_terms[i] / 2 * (response(bins - i) + response(bins + i));
    return std::abs(sum) / d_noise_gain;
}

double doppler_filter::sidelobe(double bins) const
{
    // Sidelobes have their tops half way between bins; one of two may lie in a null of the window.
    const double top = std::floor(bins) + 0.5;
    return bins < main_lobe()
               ? 1
               : std::pow(std::max(std::abs(response(top)), std::abs(response(top + 2))) / d_pulses,
                          2);
}

// A drifting gain has sidelobes that fall with the sixth power, and with the second as far as the
// window has a step at its ends. The factors bound a gain that changes by its own size.
double doppler_filter::spread(double bins) const
{
    const double distance = std::abs(wrapped(bins));
    if (distance <= main_lobe())
        return 1;
    const double edge = weights()[0] / std::sin(M_PI * distance / d_pulses) * M_PI / d_pulses;
    return std::min(1.0, 1.2 * std::pow(main_lobe() / distance, 6) + 0.6 * edge * edge);
}

double doppler_filter::wrapped(double bins) const { return std::remainder(bins, d_pulses); }

void doppler_filter::tone(double bins, float* row) const
{
    // The product of a fine and a coarse table, since a sine per pulse would dominate the fits.
    constexpr int fine_size = 64;
    const auto turn = [&](double pulses) {
        return std::polar(1.0, two_pi * bins * pulses / d_pulses);
    };
    float fine_re[fine_size], fine_im[fine_size];
    const cdouble fine_step = turn(1), coarse_step = turn(fine_size);
    cdouble value = 1;
    for (int i = 0; i < fine_size; i++, value *= fine_step)
        fine_re[i] = value.real(), fine_im[i] = value.imag();
    float *re = row, *im = row + d_rows.width();
    value = turn(-(d_pulses - 1) / 2.0);
    for (int start = 0; start < d_pulses; start += fine_size, value *= coarse_step) {
        const float c = value.real(), s = value.imag();
        const int count = std::min(fine_size, d_pulses - start);
        for (int i = 0; i < count; i++)
            re[start + i] = c * fine_re[i] - s * fine_im[i];
        for (int i = 0; i < count; i++)
            im[start + i] = c * fine_im[i] + s * fine_re[i];
    }
}

std::vector<cdouble> doppler_filter::lobe(double bins, int first, int count) const
{
    // Sines by rotation, since one for each cell would dominate the fits.
    const int reach = main_lobe() - 1;
    const cdouble step = std::polar(1.0, M_PI / d_pulses);
    const double offset = bins - first + reach;
    std::vector<double> plain(count + 2 * reach);
    cdouble below = std::polar(1.0, M_PI * offset / d_pulses);
    double above = std::sin(M_PI * offset);
    for (size_t i = 0; i < plain.size(); i++, below *= std::conj(step), above = -above)
        plain[i] =
            std::abs(below.imag()) > 1e-6 ? above / below.imag() : dirichlet(offset - i, d_pulses);

    std::vector<cdouble> cells(count);
    cdouble turn = std::polar(1.0, -M_PI * first * (d_pulses - 1.0) / d_pulses);
    for (int i = 0; i < count; i++, turn *= -step) {
        double sum = 0;
        for (int term = 0; term <= reach; term++)
            sum += d_terms[term] / 2 * (plain[reach + i - term] + plain[reach + i + term]);
        cells[i] = sum * turn;
    }
    return cells;
}

const cfloat* doppler_filter::by_fftw(const float* row)
{
    RADCOM_SIMD(weigh_and_interleave)(row, weights(), d_rows.width(), d_fft.input());
    d_fft.execute();
    return d_fft.output();
}

void doppler_filter::spectrum(const float* row, float* out)
{
    if (!d_turns.empty())
        return RADCOM_SIMD(row_spectrum)(fast_job(), row, out);
    const cfloat* bins = by_fftw(row);
    for (int column = 0; column < d_pulses; column++) {
        const int bin = column - d_pulses / 2;
        const cfloat value = bins[bin < 0 ? bin + d_pulses : bin];
        out[column] = value.real(), out[d_rows.width() + column] = value.imag();
    }
}

void doppler_filter::power(const float* row, float* out)
{
    if (!d_turns.empty())
        return RADCOM_SIMD(row_power_spectrum)(fast_job(), row, out);
    const cfloat* bins = by_fftw(row);
    const int negative = d_pulses / 2, rest = d_pulses - negative;
    RADCOM_SIMD(squared_magnitudes)(bins + rest, negative, out);
    RADCOM_SIMD(squared_magnitudes)(bins, rest, out + negative);
}

} // namespace gr::radcom

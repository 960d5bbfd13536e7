#include "core/radar/doppler_filter.h"

#include "core/dsp/checks.h"
#include "core/dsp/peak.h"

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
    : d_pulses(pulses), d_terms(window_terms(window, pulses)), d_rows(3, pulses),
      d_fft(pulses, 1, true), d_workspace(pulses, 1)
{
    if (pulses >= max_lanes * max_lanes && (pulses & (pulses - 1)) == 0) {
        d_turns.resize(2 * pulses);
        RADCOM_SIMD(prepare_row_spectrum)({d_workspace.plan(), weights(), d_turns.data()});
    }
    for (int p = 0; p < pulses; p++) {
        double weight = 0;
        for (int i = 0; i < main_lobe(); i++)
            weight += d_terms[i] * std::cos(two_pi * i * (p - (pulses - 1) / 2.0) / pulses);
        d_rows[0][p] = weight, d_rows[1][p] = 1;
        d_noise_gain += weight * weight;
    }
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

double doppler_filter::spread(double bins) const
{
    const double distance = std::abs(wrapped(bins));
    if (distance <= main_lobe())
        return 1;
    const double edge = weights()[0] / std::sin(M_PI * distance / d_pulses) * M_PI / d_pulses;
    return std::min(1.0, 0.3 * std::pow(main_lobe() / distance, 4) + 0.6 * edge * edge);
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

cfloat* doppler_filter::spectrum(const float* row)
{
    RADCOM_SIMD(weigh_and_interleave)(row, weights(), d_rows.width(), d_fft.input());
    d_fft.execute();
    return d_fft.output();
}

cfloat doppler_filter::spectrum_of_tone(double bins, int bin) const
{
    return float(response(bins - bin)) * phasor(-bin * (d_pulses - 1) / (2.0 * d_pulses));
}

void doppler_filter::power(const float* row, float* out)
{
    if (!d_turns.empty())
        return RADCOM_SIMD(row_power_spectrum)({d_workspace.plan(), weights(), d_turns.data()}, row,
                                               out);
    spectrum(row);
    last_power(out);
}

void doppler_filter::last_power(float* out)
{
    const int negative = d_pulses / 2, rest = d_pulses - negative;
    RADCOM_SIMD(squared_magnitudes)(d_fft.output() + rest, negative, out);
    RADCOM_SIMD(squared_magnitudes)(d_fft.output(), rest, out + negative);
}

doppler_filter::fit doppler_filter::fit_tone(const float* row, double bins, bool beside_static)
{
    const auto product = [&](const float* other) {
        return cdouble(RADCOM_SIMD(row_product)(row, other, d_rows.width()));
    };
    const cdouble sum = product(ones());
    cdouble amplitude;
    const auto explained = [&](double at) {
        tone(at, d_rows[2]);
        const double mean = beside_static ? dirichlet(at, d_pulses) / d_pulses : 0;
        // The floor keeps a tone that is all but static from taking a huge amplitude.
        const double norm = d_pulses * std::max(1 - mean * mean, 0.05);
        amplitude = (product(d_rows[2]) - mean * sum) / norm;
        return std::norm(amplitude) * norm;
    };
    bins = wrapped(refine_peak(explained, bins, 1));
    explained(bins);
    return {bins, cfloat(amplitude)};
}

} // namespace gr::radcom

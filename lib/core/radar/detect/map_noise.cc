#include "core/radar/detect/map_noise.h"

namespace gr::radcom
{
namespace
{

// Cells this far over the median's noise are targets. Leaving them out lowers the mean by 0.05%.
constexpr float loudest_noise = 10;
// In standard errors. A row's own covariance is uncertain, which would add false detections.
constexpr double significant = 4;
// A shorter row may be all target.
constexpr int fewest_cells = 64;
// Channels that are copies of each other would have a singular covariance.
constexpr double loading = 1e-3;

} // namespace

map_noise::map_noise(const doppler_map& map, const doppler_filter& window, int first, int end)
    : d_map(map), d_channels(map.channels()), d_first(first), d_power(map.width()),
      d_rows(end - first, small_matrix(d_channels * d_channels)), d_differs(end - first)
{
    double shared = 1;
    for (int bins = 1; bins < 2 * window.main_lobe(); bins++)
        shared += 2 * std::pow(window.noise_correlation(bins), 2);
    d_chance =
        map.pulses() < fewest_cells ? INFINITY : significant * std::sqrt(shared / map.pulses());
}

double map_noise::mean_diagonal(const small_matrix& matrix) const
{
    double sum = 0;
    for (int channel = 0; channel < d_channels; channel++)
        sum += matrix[channel * (d_channels + 1)].real();
    return sum / d_channels;
}

const small_matrix& map_noise::covariance(int row) const
{
    const int index = std::clamp<int>(row - d_first, 0, d_rows.size() - 1);
    return d_differs[index] ? d_rows[index] : d_common;
}

void map_noise::measure(int row)
{
    d_map.power(row, d_power.data());
    const float limit = loudest_noise * median_noise(d_power.data(), d_map.pulses());
    const std::vector<const float*> cells = d_map.rows(row);
    small_matrix& matrix = d_rows[row - d_first];
    for (int i = 0; i < d_channels; i++)
        for (int k = 0; k <= i; k++) {
            int count = 0;
            const cfloat sum = RADCOM_SIMD(quiet_product)(cells[i], cells[k], d_power.data(), limit,
                                                          d_map.pulses(), &count);
            matrix[i * d_channels + k] = cdouble(sum) / double(std::max(count, 1));
            matrix[k * d_channels + i] = std::conj(matrix[i * d_channels + k]);
        }
}

void map_noise::pool(double least)
{
    // The middle half of the rows, which leaves out ridges and targets.
    std::vector<double> levels;
    for (const small_matrix& matrix : d_rows)
        levels.push_back(mean_diagonal(matrix));
    const double low = quantile(levels, 0.25), high = quantile(levels, 0.75);
    d_common.assign(d_channels * d_channels, 0);
    double count = 0;
    for (const small_matrix& matrix : d_rows)
        if (const double level = mean_diagonal(matrix); level >= low && level <= high) {
            std::transform(matrix.begin(), matrix.end(), d_common.begin(), d_common.begin(),
                           std::plus());
            count++;
        }
    for (cdouble& entry : d_common)
        entry /= std::max(count, 1.0);
    d_least = least;
    for (int i = 0; i < d_channels * d_channels; i += d_channels + 1)
        d_common[i] = std::max(d_common[i].real(), least);
    d_common_whitener = whitener_of(d_common, d_channels, loading);
    for (size_t index = 0; index < d_rows.size(); index++)
        judge(index);
}

// Whitened by the common covariance, a row that has it too is the identity within chance.
void map_noise::judge(int index)
{
    const int size = d_channels;
    small_matrix& own = d_rows[index];
    for (int i = 0; i < size * size; i += size + 1)
        own[i] = std::max(own[i].real(), d_least);
    small_matrix half(size * size);
    for (int i = 0; i < size; i++)
        for (int k = 0; k < size; k++)
            for (int m = 0; m <= i; m++)
                half[i * size + k] +=
                    d_common_whitener[i * size + m] * (own[m * size + k] - d_common[m * size + k]);
    d_differs[index] = false;
    for (int i = 0; i < size; i++)
        for (int k = 0; k <= i; k++) {
            cdouble entry = 0;
            for (int m = 0; m <= k; m++)
                entry += half[i * size + m] * std::conj(d_common_whitener[k * size + m]);
            d_differs[index] |= std::abs(entry) > d_chance;
        }
}

void map_noise::normalise(int row, float* out) const
{
    const small_matrix whitener = whitener_of(covariance(row), d_channels, loading);
    const std::vector<cfloat> rounded(whitener.begin(), whitener.end());
    RADCOM_SIMD(surprise)(d_map.rows(row).data(), d_channels, rounded.data(), d_map.width(), out);
}

} // namespace gr::radcom

#include "core/radar/detect/doppler_map.h"

#include "core/radar/statistics.h"

namespace gr::radcom
{

doppler_map::patch::patch(int first, const std::vector<cdouble>& values)
    : first(first), re(values.size()), im(values.size())
{
    for (size_t i = 0; i < values.size(); i++)
        re[i] = values[i].real(), im[i] = values[i].imag();
}

void doppler_map::transform(std::vector<pulse_rows>& profiles, int row, doppler_filter& window,
                            bool notched)
{
    for (int channel = 0; channel < channels(); channel++) {
        if (notched)
            RADCOM_SIMD(remove_mean)(profiles[channel][row], window.weights(), 1.f / d_pulses,
                                     width());
        window.spectrum(profiles[channel][row], d_cells[channel][row]);
    }
}

std::vector<const float*> doppler_map::rows(int row) const
{
    std::vector<const float*> result;
    for (const pulse_rows& cells : d_cells)
        result.push_back(cells[row]);
    return result;
}

void doppler_map::power(int row, float* out) const
{
    RADCOM_SIMD(mean_power)(rows(row).data(), channels(), width(), out);
}

float doppler_map::power(int row, int bin) const
{
    float sum = 0;
    for (int channel = 0; channel < channels(); channel++)
        sum += std::norm(cell(channel, row, bin));
    return sum / channels();
}

void doppler_map::add(int channel, int row, const patch& shape, cfloat scale)
{
    const int size = shape.re.size();
    for (int done = 0; done < size;) {
        const int start = column(shape.first + done),
                  count = std::min(size - done, d_pulses - start);
        float* __restrict re = d_cells[channel][row] + start;
        float* __restrict im = re + width();
        const float *shape_re = &shape.re[done], *shape_im = &shape.im[done];
        for (int i = 0; i < count; i++) {
            re[i] += scale.real() * shape_re[i] - scale.imag() * shape_im[i];
            im[i] += scale.real() * shape_im[i] + scale.imag() * shape_re[i];
        }
        done += count;
    }
}

std::vector<cdouble> tone_cells(const doppler_filter& window, double bins, int first, int count,
                                bool notched)
{
    std::vector<cdouble> cells = window.lobe(bins, first, count);
    if (!notched ||
        std::abs(window.wrapped(first + (count - 1) / 2.0)) >= count / 2.0 + window.main_lobe())
        return cells;
    const double mean = window.response(bins) / window.pulses();
    const std::vector<cdouble> constant = window.lobe(0, first, count);
    for (int i = 0; i < count; i++)
        cells[i] -= mean * constant[i];
    return cells;
}

float median_noise(const float* power, int count)
{
    // Good to a sixth.
    constexpr int enough = 64;
    std::vector<float> cells;
    cells.reserve(2 * enough);
    for (int column = 0; column < count; column += std::max(count / enough, 1))
        cells.push_back(power[column]);
    return quantile(cells, 0.5) / M_LN2;
}

} // namespace gr::radcom

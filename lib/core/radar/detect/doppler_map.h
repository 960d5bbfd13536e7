#pragma once

#include "core/radar/doppler_filter.h"

namespace gr::radcom
{

// The complex delay-Doppler map of every channel, with a row for each delay of a profile.
// Bins count from zero Doppler, and wrap round.
class doppler_map
{
public:
    // Values for a run of bins.
    struct patch {
        patch(int first, const std::vector<cdouble>& values);
        int first;
        std::vector<float> re, im;
    };

    // Each channel has a row for each delay.
    doppler_map(std::vector<pulse_rows> cells, int pulses)
        : d_pulses(pulses), d_cells(std::move(cells))
    {
    }

    int channels() const { return d_cells.size(); }
    int pulses() const { return d_pulses; }
    int width() const { return d_cells[0].width(); }

    // Makes a row from the profiles. With `notched`, their windowed mean is first taken out.
    void transform(std::vector<pulse_rows>& profiles, int row, doppler_filter& window,
                   bool notched);
    // The row of each channel.
    std::vector<const float*> rows(int row) const;
    // Writes width() values: the mean power of the channels, with zero Doppler at pulses / 2.
    void power(int row, float* out) const;

    cfloat cell(int channel, int row, int bin) const
    {
        const float* values = d_cells[channel][row] + column(bin);
        return {values[0], values[width()]};
    }
    float power(int row, int bin) const;
    void add(int channel, int row, const patch& shape, cfloat scale);

private:
    int column(int bin) const
    {
        const int index = bin + d_pulses / 2;
        return index >= 0 && index < d_pulses ? index : (index % d_pulses + d_pulses) % d_pulses;
    }

    int d_pulses;
    std::vector<pulse_rows> d_cells;
};

// What a unit tone adds to `count` bins from `first` on. With `notched`, less its windowed mean.
std::vector<cdouble> tone_cells(const doppler_filter& window, double bins, int first, int count,
                                bool notched);

// The mean power of the noise in a row of `count` cells, from the median of some of them.
float median_noise(const float* power, int count);

} // namespace gr::radcom

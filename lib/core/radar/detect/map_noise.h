#pragma once

#include "core/radar/detect/doppler_map.h"
#include "core/radar/statistics.h"

namespace gr::radcom
{

// The noise at each delay of a map, as a covariance between the channels.
//
// What phase noise leaves of a strong static echo is a ridge along Doppler, alike in all channels.
// A row has the covariance of the whole map unless its own differs by more than chance.
class map_noise
{
public:
    // For rows [first, end).
    map_noise(const doppler_map& map, const doppler_filter& window, int first, int end);

    // Measures a row anew.
    void measure(int row);
    // Once all rows are measured, takes the whole map's covariance from them. No channel's noise is
    // taken to be below `least`.
    void pool(double least);

    // The mean power of the noise: over the channels and the whole map, and then in a row.
    double floor() const { return mean_diagonal(d_common); }
    double level(int row) const { return mean_diagonal(covariance(row)); }
    double level(int row, int channel) const
    {
        return covariance(row)[channel * (d_channels + 1)].real();
    }
    // Writes the row as power over the noise, exponential with a mean of 1 where it is only noise.
    void normalise(int row, float* out) const;

private:
    double mean_diagonal(const small_matrix& matrix) const;
    const small_matrix& covariance(int row) const;
    void judge(int row);

    const doppler_map& d_map;
    int d_channels, d_first;
    double d_chance, d_least = 0;
    aligned_vector<float> d_power;
    std::vector<small_matrix> d_rows;
    std::vector<char> d_differs;
    small_matrix d_common, d_common_whitener;
};

} // namespace gr::radcom

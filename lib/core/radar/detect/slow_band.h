#pragma once

#include "core/dsp/simd.h"

#include <vector>

namespace gr::radcom
{

class pulse_rows;

// Complex values along delay, in rows that are padded with zeros to whole vectors.
class delay_rows
{
public:
    delay_rows(int rows = 0, int delays = 0)
        : d_rows(rows), d_width(padded(delays)), d_values(size_t(rows) * d_width)
    {
    }

    int rows() const { return d_rows; }
    int width() const { return d_width; }
    cfloat* operator[](int row) { return d_values.data() + size_t(row) * d_width; }
    const cfloat* operator[](int row) const { return d_values.data() + size_t(row) * d_width; }

    // out += the sum of gains[k] times row first + k
    void add_to(cfloat* out, const std::vector<cfloat>& gains, int first = 0) const;
    // The inner products of `values` with the first `count` rows.
    std::vector<cfloat> products(const cfloat* values, int count) const;

private:
    int d_rows, d_width;
    std::vector<cfloat> d_values;
};

// An interval's echoes near zero Doppler, in a form that can be joined to those of its neighbours:
// the spectrum with no window, in bins of a fraction of a row, with time counted from the middle.
struct slow_band {
    // Intervals in the longer look, and so bins in a row. A walker's speed is steady for no longer.
    static constexpr int fine = 4;
    // Bins on each side of zero: 8 rows, which is 4 m/s by default, and room for a window.
    static constexpr int reach = 8 * fine + 2;
    // The band must be a small part of the map.
    static constexpr int fewest_pulses = 64;

    // The delays are those searched, from this one on. There are none if the band is not wanted.
    int first_delay = 0, delays = 0;
    // By channel, with a row for each bin from -reach on. The static echoes are left out.
    std::vector<delay_rows> spectra;
    // A row for each channel: what was left out of every pulse, times the number of pulses.
    delay_rows still;
    // [channel][delay]: the variance of the noise in `spectra`.
    std::vector<double> noise;
    // The profile of an echo from its peak on, over that peak. It is also the noise's correlation.
    std::vector<cfloat> shape;

    // A radio's filters ring, with up to this share of an echo's power, a little beyond its
    // profile.
    static constexpr double ringing = 1e-3;
    int ringing_reach() const { return shape.size() + 8; }
    // Bounds the power of that profile from this many delays on.
    double envelope(double distance) const;

    // The most power, in the map's units, that static echoes have within `reach` of a delay.
    double static_power(double delay, double reach) const;
    // That of the strongest static echo.
    int leakage_delay() const;
};

// Makes the band's spectra. A cubic B-spline first sums the pulses down to some 64 values.
class slow_band_filter
{
public:
    explicit slow_band_filter(int pulses);

    // Of `delays` profiles from row `first` on, times `scale`, less their Hann-weighted mean.
    delay_rows spectrum(const pulse_rows& profiles, int first, int delays, float scale) const;

private:
    int d_pulses, d_hop;
    std::vector<float> d_spline;
    std::vector<std::vector<cfloat>> d_turns; // [bin][sum]
};

// The band's value at a bin for an echo that is the same in all pulses, over that at zero.
double static_response(int bin, int pulses);

} // namespace gr::radcom

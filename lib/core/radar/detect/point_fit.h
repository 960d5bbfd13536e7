#pragma once

#include "core/radar/detect/map_noise.h"
#include "core/radar/mean_pulse.h"

namespace gr::radcom
{

struct point_target {
    // A row of the map, and a Doppler; neither is whole.
    double row, bins;
    // By channel: the peak on the map, with its phase at the interval's centre.
    std::vector<cdouble> peaks;
    // The mean power of those peaks, and the threshold that it passed.
    double power = 0, threshold = 0;
    // The variance of a peak over the map's noise, which depends on how it was fitted.
    double variance_ratio = 1;
};

// Fits ideal point echoes to a map, and adds them to it or takes them out.
class point_fit
{
public:
    // With `notched`, the map has had its static part removed.
    point_fit(const mean_pulse& pulse, const doppler_filter& window, doppler_map& map,
              const map_noise& noise, bool notched);

    // From the few cells around the target, which the window shields from all else on the map.
    void fit(point_target& target) const;
    // Adds `sign` times the target as far as it shows over the noise, and returns the rows changed.
    std::pair<int, int> add(const point_target& target, float sign);
    void add_main_lobe(const point_target& target);

    // Bounds the power that one target adds to a fit of another, with the window and without.
    double windowed_leak(const point_target& from, const point_target& at) const;
    double unwindowed_leak(const point_target& from, const point_target& at) const;
    // The window costs accuracy. This makes the fit that of maximum likelihood, on the profiles,
    // unless the two disagree by more than noise explains: then something else has leaked in.
    void sharpen(point_target& target, const std::vector<pulse_rows>& profiles);

private:
    // Each channel's value at each of some rows.
    struct by_row {
        int first, count;
        std::vector<cdouble> values; // [channel][row]
    };

    by_row rows_around(double row) const;
    std::vector<cdouble> interpolated(const by_row& rows, double row) const;
    double weighted_power(const std::vector<cdouble>& values, double row) const;
    double best_row(const by_row& rows, double row) const;
    void fit_doppler(point_target& target) const;
    void add(const point_target& target, const doppler_map::patch& cells, int first, int end,
             float sign);

    const mean_pulse& d_pulse;
    const doppler_filter& d_window;
    doppler_map& d_map;
    const map_noise& d_noise;
    bool d_notched;
    int d_cells; // that a fit uses along Doppler
    pulse_rows d_tone;
};

} // namespace gr::radcom

#pragma once

#include "core/radar/detect/cfar.h"
#include "core/radar/detect/point_fit.h"

namespace gr::radcom
{

// Turns a map into point targets. Strongest first, each peak that passes the CFAR is fitted and
// taken out of the map, so that its sidelobes neither count as targets nor hide any.
class detector
{
public:
    static constexpr size_t max_targets = 4096;

    // Targets slower than `slowest_bins` are not reported; 0 says that the map is not notched.
    detector(const mean_pulse& pulse, const doppler_filter& window, doppler_map& map,
             map_noise& noise, const std::string& method, double slowest_bins);

    // The noise must have been measured in every searched row. Leaves the map without the targets
    // that it returns, strongest first.
    std::vector<point_target> detect(double pfa, const std::vector<pulse_rows>& profiles);
    // Puts back only the main lobe of each.
    void restore_main_lobes();
    // Peaks beyond max_targets in the last map.
    uint64_t dropped() const { return d_dropped; }

private:
    struct candidate {
        int row, bin;
        // On the map.
        float power, threshold;
    };

    std::vector<candidate> candidates();
    bool take(const candidate& cell);
    void add(const point_target& target, float sign);
    void fit(point_target& target);
    double refit(point_target& target);
    void settle_newest();
    void give_back_rejected();
    std::vector<point_target> sharpened(const std::vector<pulse_rows>& profiles);

    const mean_pulse& d_pulse;
    const doppler_filter& d_window;
    doppler_map& d_map;
    map_noise& d_noise;
    double d_slowest_bins;
    point_fit d_fit;
    cfar d_cfar;
    ptrdiff_t d_step;
    large_vector<float> d_normalised;
    std::vector<char> d_changed; // by row, since the last CFAR
    std::vector<point_target> d_targets;
    double d_least_noise = 0, d_highest_peak = 0;
    uint64_t d_dropped = 0;
};

} // namespace gr::radcom

#pragma once

#include "core/radar/cfar.h"
#include "core/radar/echo_field.h"

namespace gr::radcom
{

struct point_target {
    double delay, bins;
    // Scales the mean autocorrelation.
    cfloat amplitude;
    // At its peak on the map, and the CFAR threshold that it passed.
    double power, threshold;
    double noise = 0;
};

// Turns CFAR hits into targets. Strongest first, each is fitted and taken out of the field, so
// that its sidelobes neither count as targets nor hide any.
class detector
{
public:
    static constexpr size_t max_targets = 4096;
    // Nearer to zero Doppler than this many bins, a mover cannot be told from drifting clutter.
    static constexpr double slowest_bins = 1;

    // With `notched`, the field has had its static part removed.
    detector(echo_field& field, const std::string& method, double pfa, bool notched);

    static void check_pfa(double pfa);
    void set_pfa(double pfa);
    // Leaves the field without the targets it returns, strongest first.
    const std::vector<point_target>& detect();
    // The map of what is left, with only the main lobe of each target put back.
    void restore_main_lobes();
    uint64_t dropped() const { return d_dropped; }

private:
    struct candidate {
        int row, column;
        float power, threshold;
    };

    std::vector<candidate> candidates();
    void finish();
    double expected_sidelobe(const point_target& target, double distance, double bins) const;
    bool is_leftover(const candidate& cell);
    float power_at(int row, int column);
    void fit(point_target& target);
    void add(const point_target& target, float sign);
    double refit(point_target& target);
    void settle(size_t newest);
    double interference(const point_target& from, const point_target& at) const;
    std::vector<cfloat> response(const point_target& target, int first_row, int end_row) const;
    double range_envelope(double distance) const;

    echo_field& d_field;
    bool d_notched;
    cfar d_cfar;
    pulse_rows d_scratch;
    std::vector<point_target> d_targets;
    std::vector<double> d_envelope;
    double d_noise = 0, d_least_noise = 0, d_first_power = 0;
    uint64_t d_dropped = 0;
};

} // namespace gr::radcom

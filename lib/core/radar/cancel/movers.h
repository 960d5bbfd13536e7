#pragma once

#include "core/radar/detect/doppler_map.h"
#include "core/radar/cancel/static_scene.h"

namespace gr::radcom
{

// The echoes of whatever stands clear on the map, so that they can be taken out of the samples.
//
// Every pulse has its own range sidelobes, so a strong mover smears over the whole map. Each peak
// is fitted as a line (see line_echo), and a walker or a tree as several. All lines are summed into
// one filter for each pulse, so one convolution subtracts them however many there are. In the end
// they are put back as if every pulse had been the mean pulse, and nothing that they took is lost.
class movers
{
public:
    struct errors {
        // Of the map's noise, by its median, and per sample of all that the fit took from the map.
        double floor = 0, power = 0;
        // The highest peak that it took, over the floor.
        double strongest = 0;
        // By channel: what the static fit holds of that.
        std::vector<profile> in_static;
    };

    // What else the map holds.
    struct setting {
        // The power per sample of the weakest echo that is worth a line.
        double faintest;
        // Phase noise has not been taken out, and makes a ridge of each static echo.
        bool ridges;
    };

    movers(const mean_pulse& pulse, doppler_filter& window, residual& samples,
           const std::vector<static_scene>& scenes);

    void clear() { d_lines.clear(); }
    bool any() const { return !d_lines.empty(); }
    int fitted() const { return d_refitted.size(); }
    // Takes the lines' echoes from `left`.
    void subtract();
    // Maps the profiles of what was left, and fits old lines and new ones to the map.
    errors refit(std::vector<pulse_rows>& profiles, doppler_map& map, setting given);
    // Takes that fit into the model.
    void commit() { d_lines = d_refitted; }
    // Adds to the profiles what subtract() took, as far as it shows over the floor.
    void restore(std::vector<pulse_rows>& profiles, double floor);

private:
    struct line {
        double bins;
        int first_row, rows;
        std::vector<cfloat> taps; // [channel][term][tap]
    };
    struct peak {
        float power;
        int row, bin;
        bool operator<(const peak& other) const { return power < other.power; }
    };

    double cycles(const line& mover) const
    {
        return mover.bins / d_pulse.layout.interval_samples();
    }
    double faintest_peak() const
    {
        return d_setting.faintest * std::pow(d_pulse.peak() * d_window.pulses(), 2);
    }
    std::vector<peak> map_and_list(std::vector<pulse_rows>& profiles, doppler_map& map,
                                   double& floor);
    bool stands_clear(const doppler_map& map, const peak& cell) const;
    line start_line(const doppler_map& map, const peak& cell) const;
    void widen_if_strong(line& mover) const;
    std::vector<cdouble> ridge_phases(const doppler_map& map, int channel, int first_bin) const;
    std::vector<profile> project(const line& mover, const doppler_map& map, errors& found,
                                 double& highest) const;
    void fit(line& mover, doppler_map& map, errors& found) const;
    int taylor_orders(int piece) const;

    const mean_pulse& d_pulse;
    doppler_filter& d_window;
    residual& d_samples;
    const std::vector<static_scene>& d_scenes;
    setting d_setting{};
    lane_workspace d_workspace;
    pulse_rows d_tones;
    std::vector<line> d_lines, d_refitted;
    double d_noise = 0; // per sample, at the last fit
};

} // namespace gr::radcom

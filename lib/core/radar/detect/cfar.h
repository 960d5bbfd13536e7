#pragma once

#include "core/dsp/large_vector.h"

#include <string>

namespace gr::radcom
{

// Along one axis of the map, in steps of `stride` cells: the training cells reach `reach` steps
// to each side, and those within `guard` steps on both axes are left out.
struct cfar_axis {
    int guard, reach, stride;
};

// Two-dimensional CFAR on power that is stored with one row per delay. Doppler wraps round; at the
// first and last delays the window is cut short and the threshold raised to suit.
class cfar
{
public:
    static constexpr int max_training_cells = 1 << 14;

    // `method` is "ca" or "os".
    cfar(int delays, int dopplers, cfar_axis delay, cfar_axis doppler, const std::string& method,
         double pfa);

    void set_pfa(double pfa);
    // Sets the cells of one delay from which the noise is judged.
    float* training_row(int delay) { return d_training.data() + delay * d_step + d_margin; }

    struct hit {
        int delay, doppler;
    };
    // The cells above their thresholds; row d is at power + d step, readable in whole vectors.
    // The noise is taken to be at least `least_noise`.
    std::vector<hit> detect(const float* power, ptrdiff_t step, float least_noise);
    // The threshold that the last detect() applied to a cell.
    float threshold(hit cell, float least_noise);

private:
    std::vector<const float*> training_cells(int delay);
    int rank(int count) const { return d_ordered ? (3 * count + 3) / 4 : 0; }
    double scale(int count);

    int d_delays, d_dopplers;
    cfar_axis d_delay, d_doppler;
    bool d_ordered;
    double d_pfa = 0;
    ptrdiff_t d_margin, d_step;
    large_vector<float> d_training;
    std::vector<double> d_scales; // by number of training cells; 0 until needed
};

} // namespace gr::radcom

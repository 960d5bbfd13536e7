#pragma once

#include "core/radar/geometry.h"
#include "core/radar/interval_result.h"

namespace gr::radcom
{

// Learns how far clutter that sways in the wind reaches from zero Doppler, at each delay.
//
// Such clutter is as strong on one side of zero as on the other, and weaker the farther out. A
// walker is on one side only, and so does not hide itself however long it stays.
class clutter_map
{
public:
    explicit clutter_map(const geometry& layout);

    // How many rows on each side of zero Doppler are watched.
    static int rows(const geometry& layout);

    // Learns from the result, and takes out the echoes that the clutter explains. It must see the
    // intervals in order, though some may be missing.
    void sift(interval_result& result);

private:
    size_t cell(int delay, int row) const
    {
        return size_t(delay) * (2 * d_rows + 1) + d_rows + row;
    }
    float swaying(int delay, int rows) const;

    int d_delays, d_rows;
    double d_row_hz, d_cell; // the second is a range cell, in samples
    int d_looks = 0;
    std::vector<float> d_mean; // laid out as interval_result::near_zero
};

} // namespace gr::radcom

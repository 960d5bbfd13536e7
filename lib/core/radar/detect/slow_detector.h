#pragma once

#include "core/radar/detect/slow_search.h"

namespace gr::radcom
{

// Finds the slow movers that the map's detector cannot: those among trees, in a look of one
// interval, and those too near to zero Doppler, in a look of several.
class slow_detector
{
public:
    explicit slow_detector(const geometry& layout);

    // The slowest mover that is found once there are enough intervals, in rows of the map.
    static double slowest_rows(const geometry& layout);

    // Adds the echoes of the result's slow band that the result lacks. It must see the
    // intervals in order; a long look is made only of those that have no gap between them.
    void detect(interval_result& result, uint64_t first_sample, double pfa);

private:
    bool explains(const point_echo& known, const point_echo& echo) const;

    geometry d_layout;
    uint64_t d_next_sample = 0;
    look_joiner d_joiner;
    slow_search d_short, d_long, d_plain;
};

} // namespace gr::radcom

#pragma once

#include "core/radar/geometry.h"
#include "core/radar/interval_result.h"

namespace gr::radcom
{

// What is learned over time. It must see the intervals in order, though some may be missing.
class clutter_map
{
public:
    explicit clutter_map(const geometry& layout) : d_delays(layout.delays) {}

    // Takes out of the result the echoes that are not on the map.
    void sift(interval_result& result);

private:
    int d_delays;
};

} // namespace gr::radcom

#pragma once

#include "core/radar/geometry.h"
#include "core/radar/interval_result.h"

namespace gr::radcom
{

// Takes out the echoes that a synthesizer makes of the static scene.
//
// A spur in its phase puts a faint copy of every static echo at two opposite Dopplers. No mover
// does that in several places at once, so such pairs show the spur's frequency.
class spur_filter
{
public:
    explicit spur_filter(const geometry& layout) : d_layout(layout) {}

    // It must see the intervals in order, with their slow bands.
    void sift(interval_result& result, double time_s);

private:
    struct spur {
        double hz, seen_s;
    };

    bool on_static_echo(const point_echo& echo, const slow_band& band) const;
    bool has_frequency(const point_echo& echo, double hz) const;
    void find_spurs(const std::vector<const point_echo*>& suspects, double time_s);

    geometry d_layout;
    std::vector<spur> d_spurs;
};

} // namespace gr::radcom

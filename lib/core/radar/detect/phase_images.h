#pragma once

#include "core/radar/geometry.h"
#include "core/radar/interval_result.h"

namespace gr::radcom
{

// Takes out the faint images that removing phase noise makes of movers.
//
// The phase is estimated from the static echoes, and that estimate takes in a little of each mover.
// It is then applied to all static echoes, and so gives them the mover's speed or the opposite.
// A mover near the leakage and its image can look like wind, so `on_map` has the echoes as they
// were before the clutter map.
void remove_phase_images(interval_result& result, const std::vector<point_echo>& on_map,
                         const geometry& layout);

} // namespace gr::radcom

#pragma once

#include "core/radar/geometry.h"
#include "core/radar/interval_result.h"

namespace gr::radcom
{

// Takes out the faint images that removing phase noise makes of movers.
//
// The phase is estimated from the static echoes, and that estimate takes in a little of each mover.
// It is then applied to all static echoes, and so gives them the mover's speed or the opposite.
void remove_phase_images(interval_result& result, const geometry& layout);

} // namespace gr::radcom

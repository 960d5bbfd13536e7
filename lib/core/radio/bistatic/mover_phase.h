// What movers add to the phase that is measured against the static scene.
//
// Left in, it would be put on every static echo, and each would gain ghosts at the mover's speed.
// A mover's echo turns in a circle, so it moves the scene's measured size as much as its phase,
// while a clock moves the phase alone. The movers' histories u(t) are read from the taps that the
// scene does not explain. If least squares gives size = Re(sum of g u), their phase is Im(sum of g
// u).
#pragma once

#include "core/radio/bistatic/pulse_group.h"

#include <deque>

namespace gr::radcom
{

// In cycles, for each group.
std::vector<double> mover_cycles(const std::deque<pulse_group>& groups);

} // namespace gr::radcom

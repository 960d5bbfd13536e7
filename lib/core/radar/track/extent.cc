#include "core/radar/track/extent.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// Beyond what an object has shown so far, there may be this much more of it: a car's length.
constexpr double unseen_length_m = 6;
// A lorry with its trailer. Echoes at one speed are one object if they are no farther apart than
// this, and nearer than the time that drivers leave between them.
constexpr double longest_m = 19, headway_s = 1.5;
// A leg swings this much faster than its walker, and an arm this fast backwards.
constexpr double limb_mps = 3.5, backswing_mps = 1;
// A wheel's rim goes from rest to twice its body's speed, and a foot to about three times.
constexpr double fastest_part = 3.2;
// The lines of a rotor lie at any speed, and are at least this much weaker than its body.
constexpr double rotor_db = 25;
// An extent shrinks in about two strides, unless it is seen again.
constexpr double memory_s = 2;

} // namespace

double extent::range_distance(const offset& at) const
{
    double reach_m = d_half_length_m + unseen_length_m;
    // The points of a rigid body differ in speed by a few percent, with the angle to each.
    if (std::abs(at.rate_mps) < at.rate_error_mps + 0.03 * std::abs(at.body_mps))
        reach_m = std::max(reach_m, std::min(headway_s * std::abs(at.body_mps), longest_m));
    return std::abs(at.range_m) / (reach_m + at.range_error_m);
}

double extent::body_distance(const offset& at) const
{
    const double rate = at.body_mps + at.rate_mps;
    const double backwards =
        rate * at.body_mps < 0 ? std::min(std::abs(rate), std::abs(at.body_mps)) : 0;
    if (backwards > std::max(backswing_mps, at.rate_error_mps))
        return INFINITY;
    const double reach_mps = std::max(limb_mps, d_spread_mps + backswing_mps) + at.rate_error_mps;
    return std::max(range_distance(at), std::abs(at.rate_mps) / reach_mps);
}

double extent::part_distance(const offset& at) const
{
    if (at.weaker_db < faint_part_db)
        return body_distance(at);
    const double ahead_mps = at.body_mps < 0 ? -at.rate_mps : at.rate_mps;
    const double reach_mps = std::max(limb_mps, d_spread_mps + backswing_mps) + at.rate_error_mps +
                             std::abs(at.body_mps) * (ahead_mps > 0 ? fastest_part - 1 : 1);
    const double in_speed = std::abs(ahead_mps) / reach_mps;
    return std::max(range_distance(at),
                    at.spins || at.weaker_db > rotor_db ? in_speed / (1 + in_speed) : in_speed);
}

void extent::learn(const offset& at)
{
    if (at.weaker_db > faint_part_db)
        return;
    d_half_length_m =
        std::clamp(std::abs(at.range_m) - at.range_error_m / 2, d_half_length_m, longest_m / 2);
    d_spread_mps = std::max(d_spread_mps, std::min(std::abs(at.rate_mps) - at.rate_error_mps,
                                                   fastest_part * std::abs(at.body_mps)));
}

void extent::learn_blades(double speed_mps) { d_spread_mps = std::max(d_spread_mps, speed_mps); }

void extent::forget(double seconds)
{
    const double kept = std::exp(-seconds / memory_s);
    d_half_length_m *= kept, d_spread_mps *= kept;
}

} // namespace gr::radcom

#pragma once

#include "core/radar/track/sighting.h"

namespace gr::radcom
{

// How far an object's detections lie from its middle, in range and in speed. It starts from what
// holds for people and vehicles in general, and grows to what this one has shown.
class extent
{
public:
    // Where a detection lies from the middle of an object that has the range rate `body_mps`.
    struct offset {
        double range_m, rate_mps, body_mps, weaker_db;
        // What errors of measurement and prediction may add to the first two.
        double range_error_m, rate_error_mps;
        // The object is known to have blades.
        bool spins;
    };

    // 0 in the middle and 1 at the edge, for the body itself and for any part.
    double body_distance(const offset& at) const;
    double part_distance(const offset& at) const;

    void learn(const offset& at);
    // A pair of mirrored lines shows blades of this speed.
    void learn_blades(double speed_mps);
    void forget(double seconds);

    double half_length_m() const { return d_half_length_m; }

private:
    double range_distance(const offset& at) const;

    double d_half_length_m = 0, d_spread_mps = 0;
};

} // namespace gr::radcom

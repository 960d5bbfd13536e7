#pragma once

#include "core/radar/track/extent.h"
#include "core/radar/track/steady_motion.h"

#include <optional>

namespace gr::radcom
{

// One interval's sightings of one object, with its body first.
using group = std::vector<const sighting*>;

// What is known of one object: a Kalman filter of its middle in range and in angle, its strength,
// and its extent. The filter takes the centroid of the strong sightings, and counts their scatter
// as noise, as in Koch, "Bayesian approach to extended object and cluster tracking" (2008).
class object
{
public:
    object(const sighting& body, const resolution& cell);

    void predict(double seconds, const resolution& cell);
    // How unlikely it is that this is the body, if it can be; under 2 * gate.
    std::optional<double> body_cost(const sighting& at) const;
    // 0 at the object's middle and 1 at the edge of where its parts may be seen.
    double part_distance(const sighting& at) const;
    void update(const group& seen);
    // Its speed may have fallen under what can be seen.
    bool may_have_stopped() const;
    void halt();
    void shift_range(double metres) { d_range.value += metres; }

    // Its middle, as if that had been detected.
    sighting middle() const;
    bool standing() const { return d_gait == gait::standing; }

private:
    enum class gait { moving, standing, spinning };

    extent::offset offset_of(const sighting& at) const;
    double turn_to(const sighting& at) const;
    double angle_distance(const sighting& at) const;
    sighting centroid(const group& seen) const;
    void update_gait(const group& seen);

    resolution d_cell;
    steady_motion d_range, d_sine;
    extent d_extent;
    gait d_gait = gait::moving;
    double d_snr_db, d_power_db;
    // Since the last update, and since the last that showed a mirrored body.
    double d_unseen_s = 0, d_unmirrored_s = 0;
    int64_t d_updates = 0;
};

} // namespace gr::radcom

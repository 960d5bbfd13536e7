#include "core/radar/track/object.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// One standard deviation; an emergency stop is two.
constexpr double acceleration_mps2 = 5;
// Across the line of sight, nothing measures a new object's speed.
constexpr double crossing_speed_mps = 15;
// What has no range rate may yet creep, under the speed that can be seen.
constexpr double creep_mps = 0.5;
// What vanishes without slowing down first has stopped within this time, or is hidden.
constexpr double quickest_stop_s = 0.1;
// Half a car's width and length, seen from any side.
constexpr double half_width_m = 3;
// Strength rises at once, and falls slowly enough to outlast a fade.
constexpr double fade_s = 0.25;
// Two things that meet look like one that spins, so only a new object is taken to. It no longer is
// once its lines have had no mirror images for this long.
constexpr int updates_while_new = 3;
constexpr double longest_unmirrored_s = 0.3;

} // namespace

object::object(const sighting& body, const resolution& cell)
    : d_cell(cell),
      d_range{body.range_m, body.range_rate_mps, body.range_variance, body.rate_variance},
      d_sine{body.direction.sine, 0, body.sine_variance,
             square(crossing_speed_mps / std::max(body.range_m, 5.0))},
      d_snr_db(body.snr_db), d_power_db(body.power_db)
{
    update_gait({&body});
}

void object::predict(double seconds, const resolution& cell)
{
    const bool moving = d_gait == gait::moving;
    d_cell = cell, d_unseen_s += seconds;
    d_range.predict(seconds, moving ? acceleration_mps2 : 0);
    d_range.variance += moving ? 0 : seconds * square(creep_mps);
    d_sine.predict(seconds, acceleration_mps2 / std::max(d_range.value, 5.0));
    d_extent.forget(seconds);
}

extent::offset object::offset_of(const sighting& at) const
{
    // All lines of what spins belong to a body at rest.
    const double rate = d_gait == gait::spinning && at.mirrored ? 0 : at.range_rate_mps;
    return {at.range_m - d_range.value,
            rate - d_range.rate,
            d_range.rate,
            d_power_db - at.power_db,
            3 * std::sqrt(at.range_variance + d_range.variance),
            3 * std::sqrt(at.rate_variance + d_range.rate_variance),
            d_gait == gait::spinning};
}

double object::turn_to(const sighting& at) const
{
    return std::remainder(at.direction.sine - d_sine.value, d_cell.sine_period);
}

double object::angle_distance(const sighting& at) const
{
    const double reach = (half_width_m + d_extent.half_length_m()) / std::max(d_range.value, 1.0);
    return std::abs(turn_to(at)) / (reach + 4 * std::sqrt(at.sine_variance + d_sine.variance));
}

double object::part_distance(const sighting& at) const
{
    const double distance = d_extent.part_distance(offset_of(at));
    return distance < 1 ? std::max(distance, angle_distance(at)) : distance;
}

std::optional<double> object::body_cost(const sighting& at) const
{
    const extent::offset off = offset_of(at);
    if (d_extent.body_distance(off) > 1 || angle_distance(at) > 1)
        return {};
    if (at.hint && std::abs(off.rate_mps) > off.rate_error_mps + d_cell.rate_mps)
        return {};
    const double distance = 9 * square(off.range_m / off.range_error_m) +
                            9 * square(off.rate_mps / off.rate_error_mps) +
                            square(turn_to(at)) / (at.sine_variance + d_sine.variance);
    // The parts of a large body interfere, and throw its peak further than noise would. So the
    // errors are Student's, and a fade is likelier than a flash.
    return std::min(4 * std::log1p(distance / 4), gate) +
           std::min(off.weaker_db > 0 ? off.weaker_db / 2 : -off.weaker_db / 8, gate);
}

// Of the sightings that are about as strong as the body, by power. Their scatter adds to its
// errors.
sighting object::centroid(const group& seen) const
{
    const sighting& body = *seen[0];
    double total = 0, range = 0, rate = 0, range_squares = 0, rate_squares = 0;
    for (const sighting* part : seen) {
        if (part != &body && (part->hint || part->power_db < body.power_db - faint_part_db))
            continue;
        const double weight = std::pow(10, (part->power_db - body.power_db) / 10);
        const double farther = part->range_m - body.range_m;
        const double faster = part->range_rate_mps - body.range_rate_mps;
        total += weight, range += weight * farther, rate += weight * faster;
        range_squares += weight * square(farther), rate_squares += weight * square(faster);
    }
    sighting middle = body;
    middle.range_m += range / total, middle.range_rate_mps += rate / total;
    middle.range_variance +=
        range_squares / total - square(range / total) + square(d_extent.half_length_m() / 2);
    middle.rate_variance += (rate_squares / total - square(rate / total)) / 4;
    return middle;
}

void object::update_gait(const group& seen)
{
    const sighting& body = *seen[0];
    d_unmirrored_s = body.mirrored ? 0 : d_unmirrored_s + std::min(d_unseen_s, d_cell.interval_s);
    if (body.mirrored && d_updates < updates_while_new) {
        d_gait = gait::spinning;
        d_range.set_rate(0, 0);
    } else if (d_gait == gait::standing ||
               (d_gait == gait::spinning && d_unmirrored_s > longest_unmirrored_s)) {
        d_gait = gait::moving;
        d_range.set_rate(body.range_rate_mps, body.rate_variance);
    }
    for (const sighting* part : seen)
        if (d_gait == gait::spinning && part->mirrored)
            d_extent.learn_blades(std::abs(part->range_rate_mps));
}

void object::update(const group& seen)
{
    update_gait(seen);
    const sighting middle = centroid(seen);
    const double weaker_db = d_power_db - middle.power_db;
    // A new object has only its body's place so far, which must not count twice.
    if (d_updates++ == 0) {
        d_range.value = middle.range_m, d_range.variance = middle.range_variance;
    } else {
        if (d_gait == gait::moving) {
            // A jump in speed is believed of the body, but not of a limb that stands in for it.
            const double error = middle.range_rate_mps - d_range.rate;
            const bool limb = weaker_db > faint_part_db / 2;
            if (!limb)
                d_range.rate_variance = std::max(d_range.rate_variance, square(error) / gate);
            d_range.correct_rate(error, middle.rate_variance + limb * square(error));
        }
        // A peak that was thrown far counts for less.
        const double error = middle.range_m - d_range.value, turn = turn_to(middle);
        d_range.correct_value(error, std::max(middle.range_variance, square(error) / gate));
        d_sine.correct_value(turn, std::max(middle.sine_variance, square(turn) / gate));
        d_sine.value = std::remainder(d_sine.value, d_cell.sine_period);
    }
    d_power_db -= weaker_db * (weaker_db < 0 ? 0.5 : -std::expm1(-d_unseen_s / fade_s));
    d_snr_db = middle.snr_db, d_unseen_s = 0;
    for (const sighting* part : seen)
        if (!part->hint)
            d_extent.learn(offset_of(*part));
}

bool object::may_have_stopped() const
{
    const double braking_mps = 2 * acceleration_mps2 * std::min(d_unseen_s, quickest_stop_s);
    return d_gait == gait::moving && std::abs(d_range.rate) < d_cell.rate_mps + braking_mps;
}

void object::halt()
{
    d_gait = gait::standing;
    d_range.set_rate(0, 0);
}

sighting object::middle() const
{
    return {
        {d_range.value, 0, d_range.rate, d_snr_db, 0, d_power_db, {d_sine.value, d_sine.variance}},
        d_range.variance,
        d_range.rate_variance,
        d_sine.variance};
}

} // namespace gr::radcom

#include "core/radar/track/tracker.h"

#include "core/dsp/assignment.h"
#include "core/radar/track/steady_motion.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace gr::radcom
{
namespace
{

// One standard deviation; an emergency stop is two.
constexpr double acceleration_mps2 = 5;
// Across the line of sight, nothing measures a new object's speed.
constexpr double crossing_speed_mps = 15;
// Squared Mahalanobis distance; a true detection falls outside about once in 10,000 times.
constexpr double gate = 20;
constexpr int hits_to_confirm = 3, misses_while_tentative = 1, misses_while_confirmed = 5;
// An object that stops is cancelled with the clutter, and is waited for this long.
constexpr double longest_stand_s = 3;

// A car's length, and a little more.
constexpr double object_size_m = 6;
// A foot swings this much faster than its walker.
constexpr double limb_speed_mps = 3.5;
// Wheels, and whatever moves against its body, are at least this much weaker than it.
constexpr double faint_part_db = 10;

// Taking out phase noise leaves a strong mover an image at the opposite speed, at least this much
// weaker, that flits about the strong static echoes. A target that looks like one must be seen
// this many times in a row.
constexpr double ghost_db = 18;
constexpr int hits_to_clear_ghost = 20;

double square(double x) { return x * x; }

} // namespace

// A detection, with its errors: those of noise, and a twentieth of a cell, as nothing is a point.
struct tracker::sighting {
    sighting(detection& from, const resolution& cell)
        : seen(from), cells(0.25 / std::pow(10, std::max(from.snr_db, 0.0) / 10) + 0.0025),
          range_variance(cells * square(cell.range_m)),
          rate_variance(cells * square(cell.rate_mps)),
          sine_variance(from.direction.variance + square(0.5 / std::max(from.range_m, 5.0)))
    {
    }

    // Something that turns or shakes in place has lines of like strength at opposite speeds.
    bool mirrors(const sighting& other, const resolution& cell) const
    {
        const detection& twin = other.seen;
        const double turn =
            std::remainder(seen.direction.sine - twin.direction.sine, cell.sine_period);
        return seen.range_rate_mps * twin.range_rate_mps < 0 &&
               std::abs(seen.range_rate_mps + twin.range_rate_mps) < cell.rate_mps / 2 &&
               square(seen.range_m - twin.range_m) < 9 * (range_variance + other.range_variance) &&
               square(turn) < gate * (sine_variance + other.sine_variance) &&
               std::abs(seen.power_db - twin.power_db) < faint_part_db;
    }

    bool may_be_ghost_of(const sighting& other, const resolution& cell) const
    {
        const double weaker_db = other.seen.power_db - seen.power_db;
        const double rate = seen.range_rate_mps, image = -other.seen.range_rate_mps;
        // Its wheels and limbs have images too, even where they are not detected themselves.
        const double reach_mps = weaker_db > ghost_db + faint_part_db
                                     ? std::abs(image) + limb_speed_mps
                                     : 2 * cell.rate_mps;
        return weaker_db > ghost_db && rate * image > 0 && std::abs(rate - image) < reach_mps;
    }

    detection& seen;
    double cells, range_variance, rate_variance, sine_variance;
    // Its mirror image is among the detections.
    bool mirrored = false;
    bool ghostly = false;
    std::optional<size_t> owner;
};

struct tracker::object {
    enum class gait { moving, standing, spinning };

    object(const sighting& body, double time_s)
        : range{body.seen.range_m, body.seen.range_rate_mps, body.range_variance,
                body.rate_variance},
          sine{body.seen.direction.sine, 0, body.sine_variance,
               square(crossing_speed_mps / std::max(body.seen.range_m, 5.0))},
          snr_db(body.seen.snr_db), power_db(body.seen.power_db), seen_s(time_s),
          ghostly_hits(body.ghostly)
    {
        if (body.mirrored)
            halt(gait::spinning);
    }

    bool confirmed() const { return id >= 0; }
    bool proven() const
    {
        return hits - ghostly_hits >= hits_to_confirm || hits >= hits_to_clear_ghost;
    }

    void halt(gait why)
    {
        state = why;
        range.set_rate(0, 0);
    }

    void predict(double seconds)
    {
        range.predict(seconds, state == gait::moving ? acceleration_mps2 : 0);
        // What has no range rate may yet creep, under the speed that can be seen.
        range.variance += state == gait::moving ? 0 : seconds * square(0.5);
        sine.predict(seconds, acceleration_mps2 / std::max(range.value, 5.0));
        misses++;
    }

    double turn_to(const sighting& at, const resolution& cell) const
    {
        return std::remainder(at.seen.direction.sine - sine.value, cell.sine_period);
    }

    // 0 at the object's middle and 1 at the edge of where its detections may fall.
    double remoteness(const sighting& at, const resolution& cell) const
    {
        const double reach_m = object_size_m + 3 * std::sqrt(at.range_variance + range.variance);
        const double reach_sine = object_size_m / 2 / std::max(range.value, 1.0) +
                                  4 * std::sqrt(at.sine_variance + sine.variance);
        return std::max(std::abs(at.seen.range_m - range.value) / reach_m,
                        std::abs(turn_to(at, cell)) / reach_sine);
    }

    // The same for all of place, speed and strength.
    double part_distance(const sighting& at, const resolution& cell) const
    {
        const double rate = at.seen.range_rate_mps;
        double reach_mps = limb_speed_mps + cell.rate_mps;
        if (state == gait::spinning)
            reach_mps = INFINITY;
        else if (at.seen.power_db < power_db - faint_part_db)
            reach_mps += std::abs(range.rate); // a wheel's rim goes from rest to twice the speed
        else if (rate * range.rate < 0 &&
                 std::min(std::abs(rate), std::abs(range.rate)) > 2 * cell.rate_mps)
            return INFINITY;
        return std::max(remoteness(at, cell), std::abs(rate - range.rate) / reach_mps);
    }

    double mahalanobis(const sighting& at, const resolution& cell) const
    {
        steady_motion along = range, across = sine;
        const double of_rate =
            along.correct_rate(at.seen.range_rate_mps - along.rate, at.rate_variance);
        return of_rate + along.correct_value(at.seen.range_m - along.value, at.range_variance) +
               across.correct_value(turn_to(at, cell), at.sine_variance);
    }

    // How unlikely it is that this is the body, if it can be.
    std::optional<double> body_cost(const sighting& at, const resolution& cell) const
    {
        const double weaker_db = power_db - at.seen.power_db;
        const double strength_cost = std::min(weaker_db > 0 ? weaker_db / 2 : -weaker_db / 8, gate);
        if (remoteness(at, cell) > 1 && state != gait::moving)
            return {};
        if (state == gait::spinning)
            return strength_cost;
        const double change_mps = std::abs(at.seen.range_rate_mps - range.rate);
        if (state == gait::standing)
            return change_mps < limb_speed_mps + cell.rate_mps
                       ? std::optional(gate / 2 + strength_cost)
                       : std::nullopt;
        // The parts of a large body interfere, and throw its peak further than noise would.
        const double distance = mahalanobis(at, cell);
        const bool thrown = confirmed() && weaker_db < faint_part_db && part_distance(at, cell) < 1;
        if (distance > gate && !thrown)
            return {};
        return std::min(4 * std::log1p(distance / 4), gate) + strength_cost;
    }

    void take_body(const sighting& at, const resolution& cell, double time_s)
    {
        const double rate = at.seen.range_rate_mps;
        if (at.mirrored && (state == gait::spinning || !confirmed())) {
            halt(gait::spinning);
            unmirrored = 0;
        } else if (state == gait::moving) {
            const double error = rate - range.rate;
            range.rate_variance = std::max(range.rate_variance, square(error) / gate);
            range.correct_rate(error, at.rate_variance);
        } else if (state == gait::standing || ++unmirrored > misses_while_confirmed) {
            state = gait::moving;
            range.set_rate(rate, at.rate_variance);
        }
        // A peak that was thrown far counts for less.
        const double error = at.seen.range_m - range.value, turn = turn_to(at, cell);
        range.correct_value(error, std::max(at.range_variance, square(error) / gate));
        sine.correct_value(turn, std::max(at.sine_variance, square(turn) / gate));
        sine.value = std::remainder(sine.value, cell.sine_period);
        // Strength rises at once and falls slowly, to outlast a fade.
        const double change_db = at.seen.power_db - power_db;
        power_db += change_db * (change_db > 0 ? 0.5 : 0.2);
        snr_db = at.seen.snr_db, seen_s = time_s;
        hits++, misses = 0, ghostly_hits += at.ghostly;
    }

    // After an interval without a body. Returns whether the object is still expected.
    bool miss(const resolution& cell, double time_s, double seconds)
    {
        if (!confirmed())
            return misses <= misses_while_tentative && ghostly_hits == 0;
        const double slow_mps = cell.rate_mps + 2 * acceleration_mps2 * seconds;
        if (state == gait::moving && misses == 1 && std::abs(range.rate) < slow_mps)
            halt(gait::standing);
        return misses <= misses_while_confirmed ||
               (state == gait::standing && time_s - seen_s < longest_stand_s);
    }

    steady_motion range, sine;
    double snr_db, power_db, seen_s;
    int64_t ghostly_hits;
    gait state = gait::moving;
    int64_t id = -1, hits = 1, misses = 0, unmirrored = 0;
};

tracker::tracker() = default;
tracker::~tracker() = default;

void tracker::assign_bodies(std::vector<sighting>& seen, bool confirmed)
{
    std::vector<size_t> objects, free;
    for (size_t i = 0; i < d_objects.size(); i++)
        if (d_objects[i].confirmed() == confirmed)
            objects.push_back(i);
    for (size_t k = 0; k < seen.size(); k++)
        if (!seen[k].owner)
            free.push_back(k);
    const size_t size = std::max(objects.size(), free.size());
    if (objects.empty() || free.empty())
        return;
    std::vector<float> profit(size * size);
    for (size_t i = 0; i < objects.size(); i++)
        for (size_t k = 0; k < free.size(); k++)
            if (const auto cost = d_objects[objects[i]].body_cost(seen[free[k]], d_cell))
                profit[i * size + k] = 2 * gate + 1 - *cost;
    const std::vector<int> chosen = assign(profit, size);
    for (size_t i = 0; i < objects.size(); i++)
        if (profit[i * size + chosen[i]] > 0) {
            sighting& body = seen[free[chosen[i]]];
            body.owner = objects[i];
            d_objects[objects[i]].take_body(body, d_cell, d_time_s);
        }
}

void tracker::assign_parts(std::vector<sighting>& seen, bool confirmed)
{
    for (sighting& part : seen) {
        if (part.owner)
            continue;
        double nearest = 1;
        for (size_t i = 0; i < d_objects.size(); i++)
            if (d_objects[i].confirmed() == confirmed && (confirmed || d_objects[i].misses == 0))
                if (const double distance = d_objects[i].part_distance(part, d_cell);
                    distance < nearest)
                    nearest = distance, part.owner = i;
    }
}

void tracker::start_objects(std::vector<sighting>& seen)
{
    for (sighting& body : seen) {
        if (body.owner || d_objects.size() >= max_tracks)
            continue;
        body.owner = d_objects.size();
        const object& born = d_objects.emplace_back(body, d_time_s);
        for (sighting& part : seen)
            if (!part.owner && born.part_distance(part, d_cell) < 1)
                part.owner = body.owner;
    }
}

std::vector<track> tracker::update(double time_s, const resolution& cell,
                                   std::vector<detection>& detections, bool with_ghosts)
{
    if (time_s < d_time_s)
        d_objects.clear();
    const double seconds = time_s - d_time_s;
    d_time_s = time_s, d_cell = cell;
    for (object& state : d_objects)
        state.predict(seconds);

    std::vector<sighting> seen;
    for (size_t k = 0; k < std::min(detections.size(), max_tracks); k++)
        seen.emplace_back(detections[k], cell);
    for (sighting& one : seen)
        for (const sighting& other : seen) {
            one.mirrored |= one.mirrors(other, cell);
            one.ghostly |= with_ghosts && one.may_be_ghost_of(other, cell);
        }
    // Confirmed objects have first claim, so that their parts feed no others.
    for (const bool confirmed : {true, false}) {
        assign_bodies(seen, confirmed);
        assign_parts(seen, confirmed);
    }
    start_objects(seen);

    for (object& state : d_objects)
        if (!state.confirmed() && state.proven())
            state.id = d_next_id++;
    for (const sighting& one : seen)
        if (one.owner)
            one.seen.track_id = d_objects[*one.owner].id;

    std::vector<object> kept;
    std::vector<track> tracks;
    for (object& state : d_objects) {
        if (state.misses > 0 && !state.miss(cell, time_s, seconds))
            continue;
        kept.push_back(state);
        if (state.confirmed())
            tracks.push_back({state.id,
                              state.range.value,
                              state.range.rate,
                              state.snr_db,
                              state.hits,
                              state.misses,
                              {state.sine.value, state.sine.variance}});
    }
    d_objects = std::move(kept);
    std::stable_sort(tracks.begin(), tracks.end(),
                     [](const track& a, const track& b) { return a.snr_db > b.snr_db; });
    return tracks;
}

void tracker::shift_ranges(double metres)
{
    for (object& state : d_objects)
        state.range.value += metres;
}

} // namespace gr::radcom

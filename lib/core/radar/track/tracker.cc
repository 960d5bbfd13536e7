#include "core/radar/track/tracker.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// At the default pfa, noise gives three hits in four intervals in one place once in years.
constexpr double hits_to_confirm = 3;
constexpr int misses_while_tentative = 1;
constexpr double worth_of_hint = 0.5;
// A track coasts through a fade of this length, and through two misses however long they take.
constexpr double longest_coast_s = 0.3;
constexpr int fewest_misses_to_end = 3;
// An object is waited for this long if it has stopped, or is hidden, or the stream has a gap.
constexpr double longest_wait_s = 3;
// But one that has stopped for no more than this many times as long as it was seen to move.
constexpr double wait_per_second_seen = 4;

} // namespace

std::vector<track> tracker::update(double time_s, const resolution& cell,
                                   std::vector<detection>& detections)
{
    const double seconds = time_s - d_time_s;
    d_time_s = time_s;
    for (entry& one : d_entries) {
        one.state.predict(seconds, cell);
        one.seen.clear();
        const double longest_s = std::max(longest_wait_s, fewest_misses_to_end * cell.interval_s);
        if (seconds < 0 || time_s - one.last_seen_s > longest_s)
            one.stage = status::ended;
    }
    remove_ended();

    // Confirmed objects have first claim, so that their parts feed no others.
    const std::vector<sighting> seen = sightings_of(detections, max_tracks, cell);
    association sightings(seen);
    associate(sightings, status::confirmed);
    associate(sightings, status::tentative);
    begin(sightings, cell);
    for (entry& one : d_entries)
        one.seen.empty() ? miss(one) : hit(one);
    for (entry& one : d_entries)
        if (one.stage == status::tentative && one.evidence >= hits_to_confirm)
            confirm(one);
    merge(std::min(seconds, cell.interval_s));
    remove_ended();

    std::vector<track> tracks;
    for (const entry& one : d_entries) {
        if (one.stage != status::confirmed)
            continue;
        for (const sighting* part : one.seen)
            detections[part - seen.data()].track_id = one.id;
        const sighting middle = one.state.middle();
        tracks.push_back({one.id, middle.range_m, middle.range_rate_mps, middle.snr_db, one.hits,
                          one.misses, middle.direction});
    }
    std::stable_sort(tracks.begin(), tracks.end(),
                     [](const track& a, const track& b) { return a.snr_db > b.snr_db; });
    return tracks;
}

void tracker::associate(association& sightings, status stage)
{
    std::vector<const object*> objects;
    for (const entry& one : d_entries)
        if (one.stage == stage)
            objects.push_back(&one.state);
    const std::vector<group> groups = sightings.claim(objects);
    auto next = groups.begin();
    for (entry& one : d_entries)
        if (one.stage == stage)
            one.seen = *next++;
}

void tracker::begin(association& sightings, const resolution& cell)
{
    while (sightings.strongest_free() && d_entries.size() < max_tracks) {
        entry& begun = d_entries.emplace_back(
            entry{object(*sightings.strongest_free(), cell), d_time_s, d_time_s});
        begun.seen = sightings.claim_new(begun.state);
    }
}

void tracker::hit(entry& one)
{
    one.state.update(one.seen);
    const sighting& body = *one.seen[0];
    one.evidence += (one.hits == 0 ? 1 : body.novelty) * (body.hint ? worth_of_hint : 1);
    one.hits++, one.misses = 0, one.last_seen_s = d_time_s;
}

void tracker::miss(entry& one)
{
    one.misses++;
    if (one.stage == status::tentative && one.misses > misses_while_tentative)
        one.stage = status::ended;
    if (one.stage != status::confirmed)
        return;
    if (one.misses == 1 && one.state.may_have_stopped())
        one.state.halt();
    const double standing_s = wait_per_second_seen * (one.last_seen_s - one.first_seen_s);
    const double patience_s = std::max(longest_coast_s, one.state.standing() ? standing_s : 0);
    if (d_time_s - one.last_seen_s > patience_s && one.misses >= fewest_misses_to_end)
        one.stage = status::lost;
}

void tracker::confirm(entry& one)
{
    entry* earlier = nullptr;
    double least = INFINITY;
    for (entry& other : d_entries)
        if (other.stage == status::lost)
            if (const auto cost = other.state.body_cost(one.state.middle()); cost && *cost < least)
                least = *cost, earlier = &other;
    one.stage = status::confirmed;
    one.id = earlier ? earlier->id : d_next_id++;
    if (earlier)
        earlier->stage = status::ended, one.hits += earlier->hits;
}

// A track that has been within a stronger object for longer than it was apart is a part of it.
// So two that pass each other keep their ids, and two that began on one object do not.
void tracker::merge(double seconds)
{
    for (entry& one : d_entries) {
        if (one.stage != status::confirmed)
            continue;
        const sighting middle = one.state.middle();
        const auto whole =
            std::find_if(d_entries.begin(), d_entries.end(), [&](const entry& other) {
                return other.stage == status::confirmed && other.misses == 0 &&
                       (one.misses > 0 || other.state.middle().power_db > middle.power_db) &&
                       other.state.part_distance(middle) < 1;
            });
        const bool within = whole != d_entries.end();
        one.apart_s = std::min(one.apart_s + (within ? -seconds : seconds), longest_wait_s);
        if (within && one.apart_s < 0) {
            one.stage = status::ended;
            whole->id = std::min(whole->id, one.id);
            whole->seen.insert(whole->seen.end(), one.seen.begin(), one.seen.end());
        }
    }
}

void tracker::remove_ended()
{
    const auto ended = [](const entry& one) { return one.stage == status::ended; };
    d_entries.erase(std::remove_if(d_entries.begin(), d_entries.end(), ended), d_entries.end());
}

void tracker::shift_ranges(double metres)
{
    for (entry& one : d_entries)
        one.state.shift_range(metres);
}

} // namespace gr::radcom

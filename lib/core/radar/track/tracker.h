#pragma once

#include "core/radar/track/association.h"

namespace gr::radcom
{

// One track for each object. This class begins, confirms and ends them; `association` shares out
// the detections, and `object` follows each.
class tracker
{
public:
    static constexpr size_t max_tracks = 256;

    // Takes one interval's detections, strongest first, and gives those of confirmed tracks their
    // ids. Returns the confirmed tracks.
    std::vector<track> update(double time_s, const resolution& cell,
                              std::vector<detection>& detections);
    void shift_ranges(double metres);

private:
    // A lost track is not reported, and is kept only to give its id back to its object.
    enum class status { tentative, confirmed, lost, ended };
    struct entry {
        object state;
        double first_seen_s, last_seen_s;
        status stage = status::tentative;
        int64_t id = -1, hits = 0, misses = 0;
        // Hits, of which those that share samples count for less.
        double evidence = 0;
        // The time that it has spent apart from stronger objects, less that within one.
        double apart_s = 0;
        // This interval's.
        group seen = {};
    };

    void associate(association& sightings, status stage);
    void begin(association& sightings, const resolution& cell);
    void hit(entry& one);
    void miss(entry& one);
    void confirm(entry& one);
    void merge(double seconds);
    void remove_ended();

    double d_time_s = 0;
    std::vector<entry> d_entries;
    int64_t d_next_id = 1;
};

} // namespace gr::radcom

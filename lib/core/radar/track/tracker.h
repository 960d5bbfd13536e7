#pragma once

#include "core/radar/detect/antenna_line.h"

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::radcom
{

struct detection {
    double range_m, doppler_hz, range_rate_mps, snr_db, delay_samples, power_db;
    bearing direction = {};
    // One for each channel, before calibration.
    std::vector<cfloat> amplitudes = {};
    int64_t track_id = -1;
};

struct track {
    int64_t id;
    double range_m, range_rate_mps, snr_db;
    int64_t hits, misses;
    bearing direction;
};

/*
 * One track for each object. An object's body is followed by a Kalman filter, with globally optimal
 * association; the detections of its limbs, wheels or blades are its parts, and start no tracks.
 */
class tracker
{
public:
    static constexpr size_t max_tracks = 256;

    struct resolution {
        double range_m, rate_mps;
        // Sines this far apart look the same.
        double sine_period;
    };

    tracker();
    ~tracker();

    // Takes one interval's detections, strongest first, and gives those of confirmed tracks their
    // ids. `with_ghosts` says that strong movers may have faint images. Returns the confirmed
    // tracks.
    std::vector<track> update(double time_s, const resolution& cell,
                              std::vector<detection>& detections, bool with_ghosts);
    void shift_ranges(double metres);

private:
    struct object;
    struct sighting;

    void assign_bodies(std::vector<sighting>& seen, bool confirmed);
    void assign_parts(std::vector<sighting>& seen, bool confirmed);
    void start_objects(std::vector<sighting>& seen);

    resolution d_cell{};
    double d_time_s = 0;
    std::vector<object> d_objects;
    int64_t d_next_id = 1;
};

} // namespace gr::radcom

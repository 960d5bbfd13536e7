// What goes into the tracker, and what comes out.
#pragma once

#include "core/radar/detect/antenna_line.h"

#include <cstdint>
#include <vector>

namespace gr::radcom
{

struct detection {
    double range_m, doppler_hz, range_rate_mps, snr_db, delay_samples, power_db;
    bearing direction = {};
    // One for each channel, before calibration.
    std::vector<cfloat> amplitudes = {};
    // Under 1 if the last interval's detections were made from some of the same samples.
    double novelty = 1;
    // An error that the range may have beside that of noise.
    double range_bias_m = 0;
    // Too faint to report. It counts for less, and teaches an object nothing of its extent.
    bool hint = false;
    int64_t track_id = -1;
};

struct track {
    int64_t id;
    double range_m, range_rate_mps, snr_db;
    int64_t hits, misses;
    bearing direction;
};

struct resolution {
    double range_m, rate_mps, interval_s;
    // Sines this far apart look the same.
    double sine_period;
};

// A detection with its errors: those of noise, and a twentieth of a cell, as nothing is a point.
struct sighting : detection {
    double range_variance, rate_variance, sine_variance;
    // There is another of like strength in the same place, at the opposite speed. Something that
    // turns or shakes on the spot has such pairs.
    bool mirrored = false;
};

std::vector<sighting> sightings_of(const std::vector<detection>& detections, size_t most,
                                   const resolution& cell);

// Squared Mahalanobis distance; a true detection falls outside about once in 10,000 times.
constexpr double gate = 20;
// What moves against its body, such as a wheel or a foot, is at least this much weaker than it.
constexpr double faint_part_db = 10;

inline double square(double x) { return x * x; }

} // namespace gr::radcom

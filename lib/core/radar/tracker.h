#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::radcom
{

struct detection {
    double range_m, doppler_hz, range_rate_mps, snr_db, delay_samples, power_db;
    int64_t track_id = -1;
};

struct track {
    int64_t id = -1; // given on confirmation
    double range_m, range_rate_mps, snr_db;
    int64_t hits = 1, misses = 0;
    // Covariance of range and range rate.
    double range_variance, covariance, rate_variance;
};

// One constant-velocity Kalman filter per target, with globally optimal association.
class tracker
{
public:
    static constexpr size_t max_tracks = 256;

    tracker(double range_resolution_m, double velocity_resolution_mps);

    // Takes one interval's detections, strongest first, and gives those of confirmed tracks their
    // ids. Returns the confirmed tracks.
    std::vector<track> update(double time_s, std::vector<detection>& detections);
    void shift_ranges(double metres);

private:
    track measured(const detection& seen) const;
    std::vector<int> associate(const std::vector<track>& measurements) const;

    double d_range_resolution, d_velocity_resolution, d_time_s = 0;
    std::vector<track> d_tracks;
    int64_t d_next_id = 1;
};

} // namespace gr::radcom

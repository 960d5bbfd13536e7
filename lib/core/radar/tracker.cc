#include "core/radar/tracker.h"

#include "core/dsp/assignment.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

constexpr double acceleration_mps2 = 5;
// Squared Mahalanobis distance; a true detection falls outside once in 20,000 times.
constexpr double gate = 20;
constexpr int hits_to_confirm = 3, misses_while_tentative = 1, misses_while_confirmed = 5;

void predict(track& state, double seconds)
{
    const double kick = std::pow(acceleration_mps2 * seconds, 2);
    state.range_m += state.range_rate_mps * seconds;
    state.range_variance +=
        seconds * (2 * state.covariance + seconds * (state.rate_variance + kick / 4));
    state.covariance += seconds * (state.rate_variance + kick / 2);
    state.rate_variance += kick;
}

// The difference between a measurement and a prediction, and the inverse of its covariance.
struct innovation {
    double range, rate, range_weight, cross_weight, rate_weight;

    innovation(const track& state, const track& seen)
        : range(seen.range_m - state.range_m), rate(seen.range_rate_mps - state.range_rate_mps)
    {
        const double ranges = state.range_variance + seen.range_variance;
        const double rates = state.rate_variance + seen.rate_variance;
        const double determinant = ranges * rates - state.covariance * state.covariance;
        range_weight = rates / determinant, rate_weight = ranges / determinant;
        cross_weight = -state.covariance / determinant;
    }
    double distance() const
    {
        return range * (range * range_weight + 2 * rate * cross_weight) + rate * rate * rate_weight;
    }
};

void correct(track& state, const track& seen)
{
    const innovation error(state, seen);
    const double a = state.range_variance, b = state.covariance, c = state.rate_variance;
    const double gain[2][2] = {{a * error.range_weight + b * error.cross_weight,
                                a * error.cross_weight + b * error.rate_weight},
                               {b * error.range_weight + c * error.cross_weight,
                                b * error.cross_weight + c * error.rate_weight}};
    state.range_m += gain[0][0] * error.range + gain[0][1] * error.rate;
    state.range_rate_mps += gain[1][0] * error.range + gain[1][1] * error.rate;
    state.range_variance = gain[0][0] * seen.range_variance;
    state.covariance = gain[0][1] * seen.rate_variance;
    state.rate_variance = gain[1][1] * seen.rate_variance;
    state.snr_db = seen.snr_db;
    state.hits++, state.misses = 0;
}

} // namespace

tracker::tracker(double range_resolution_m, double velocity_resolution_mps)
    : d_range_resolution(range_resolution_m), d_velocity_resolution(velocity_resolution_mps)
{
}

// The error that noise causes, and a twentieth of a cell because no target is a point.
track tracker::measured(const detection& seen) const
{
    const double cells = 0.25 / std::pow(10, std::max(seen.snr_db, 0.0) / 10) + 0.0025;
    return {-1,
            seen.range_m,
            seen.range_rate_mps,
            seen.snr_db,
            1,
            0,
            cells * d_range_resolution * d_range_resolution,
            0,
            cells * d_velocity_resolution * d_velocity_resolution};
}

// The measurement of each track, or -1.
std::vector<int> tracker::associate(const std::vector<track>& measurements) const
{
    const size_t size = std::max(d_tracks.size(), measurements.size());
    if (size == 0)
        return {};
    std::vector<float> profit(size * size);
    for (size_t i = 0; i < d_tracks.size(); i++)
        for (size_t k = 0; k < measurements.size(); k++) {
            const double distance = innovation(d_tracks[i], measurements[k]).distance();
            // A confirmed track has first claim on what lies in its gate.
            if (distance < gate)
                profit[i * size + k] = (d_tracks[i].id < 0 ? 1 : 2) * gate + 1 - distance;
        }
    std::vector<int> chosen = assign(profit, size);
    for (size_t i = 0; i < size; i++)
        if (profit[i * size + chosen[i]] == 0)
            chosen[i] = -1;
    return chosen;
}

std::vector<track> tracker::update(double time_s, std::vector<detection>& detections)
{
    if (time_s < d_time_s)
        d_tracks.clear();
    for (track& state : d_tracks)
        predict(state, time_s - d_time_s);
    d_time_s = time_s;

    std::vector<track> measurements;
    for (size_t k = 0; k < std::min(detections.size(), max_tracks); k++)
        measurements.push_back(measured(detections[k]));
    const std::vector<int> chosen = associate(measurements);

    std::vector<track> kept, confirmed;
    std::vector<char> used(measurements.size());
    for (size_t i = 0; i < d_tracks.size(); i++) {
        track& state = d_tracks[i];
        if (chosen[i] >= 0) {
            correct(state, measurements[chosen[i]]);
            if (state.id < 0 && state.hits >= hits_to_confirm)
                state.id = d_next_id++;
            detections[chosen[i]].track_id = state.id;
            used[chosen[i]] = true;
        } else if (++state.misses >
                   (state.id < 0 ? misses_while_tentative : misses_while_confirmed))
            continue;
        kept.push_back(state);
        if (state.id >= 0)
            confirmed.push_back(state);
    }
    for (size_t k = 0; k < measurements.size() && kept.size() < max_tracks; k++)
        if (!used[k])
            kept.push_back(measurements[k]);
    d_tracks = std::move(kept);
    std::stable_sort(confirmed.begin(), confirmed.end(),
                     [](const track& a, const track& b) { return a.snr_db > b.snr_db; });
    return confirmed;
}

void tracker::shift_ranges(double metres)
{
    for (track& state : d_tracks)
        state.range_m += metres;
}

} // namespace gr::radcom

#include "core/simulation/motion.h"

#include "core/dsp/simd.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

double length(cdouble way) { return std::sqrt(std::norm(way)); }

} // namespace

motion::motion(const reflector& start)
    : d_speed(std::hypot(start.range_rate_mps, start.cross_rate_mps)),
      d_acceleration(start.acceleration_mps2)
{
    const cdouble outward = std::polar(1.0, two_pi * start.angle_deg / 360);
    d_origin = start.range_m * outward;
    d_heading = outward;
    if (d_speed > 0)
        d_heading *= cdouble(start.range_rate_mps, start.cross_rate_mps) / d_speed;
    d_transmitter = {0, start.baseline_m};
    d_start_sine = outward.imag();
}

double motion::travel_m(double time_s) const
{
    if (d_acceleration < 0)
        time_s = std::min(time_s, -d_speed / d_acceleration);
    return (d_speed + d_acceleration * time_s / 2) * time_s;
}

double motion::travel_m(const reflector::part& part, double time_s) const
{
    const double body = travel_m(time_s);
    double travel = body + part.offset_m;
    for (const reflector::swing& swing : part.swings)
        travel += swing.amplitude_m *
                  std::sin(two_pi * (swing.cycles + swing.hz * time_s + swing.per_metre * body));
    return travel;
}

double motion::range_m(double travel_m) const
{
    const cdouble place = d_origin + travel_m * d_heading;
    return (length(place) + length(place - d_transmitter) - length(d_transmitter)) / 2;
}

double motion::spreading(double travel_m, double nearest_m) const
{
    const cdouble place = d_origin + travel_m * d_heading;
    return std::max(length(place), nearest_m) * std::max(length(place - d_transmitter), nearest_m);
}

double motion::sine(double travel_m) const
{
    const double range = length(d_origin + travel_m * d_heading);
    return range > 0 ? (d_origin + travel_m * d_heading).imag() / range : d_start_sine;
}

} // namespace gr::radcom

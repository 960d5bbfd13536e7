// Where a reflector and its parts are at a time.
#pragma once

#include <gnuradio/radcom/reflector.h>

namespace gr::radcom
{

class motion
{
public:
    explicit motion(const reflector& start);

    // How far the body has gone along its line. One that brakes stops for good.
    double travel_m(double time_s) const;
    // The same for one of its parts.
    double travel_m(const reflector::part& part, double time_s) const;

    // Half of what the path by the reflector is longer than the one straight from the transmitter.
    double range_m(double travel_m) const;
    // The product of its distances from the transmitter and the receiver, each at least
    // `nearest_m`.
    double spreading(double travel_m, double nearest_m) const;
    // The sine of the angle from broadside.
    double sine(double travel_m) const;

private:
    double d_speed, d_acceleration;
    // In the plane, with the antennas along the imaginary axis.
    std::complex<double> d_origin, d_heading, d_transmitter;
    double d_start_sine;
};

} // namespace gr::radcom

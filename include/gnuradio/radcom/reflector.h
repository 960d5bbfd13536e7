#pragma once

#include <complex>
#include <vector>

namespace gr::radcom
{

//! One simulated echo.
struct reflector {
    //! A sine along the line of travel, whose phase goes with time and with the way covered.
    struct swing {
        double amplitude_m = 0, hz = 0, per_metre = 0, cycles = 0;
    };
    //! A limb or a spoke: it shares the body's delay and angle, and has its own Doppler.
    struct part {
        std::complex<double> amplitude = 1;
        double offset_m = 0;
        std::vector<swing> swings = {};
    };

    double range_m = 0;
    //! Negative when approaching. A reflector that reaches the radar passes it and recedes.
    double range_rate_mps = 0;
    //! Echo over sent, at the start.
    std::complex<double> amplitude = 1;
    //! The amplitude falls with the square of the range as the reflector moves.
    bool spreading = false;
    //! Seconds between independent Rayleigh amplitudes; 0 is steady.
    double fluctuation_s = 0;
    //! The share of the power that does not fluctuate.
    double steady_share = 0;
    //! From broadside, at the start.
    double angle_deg = 0;
    //! The speed across the line of sight at the start, positive towards larger angles.
    double cross_rate_mps = 0;
    //! Along its straight line of travel. A negative one brakes to a halt.
    double acceleration_mps2 = 0;
    //! With none, the reflector is a point.
    std::vector<part> parts = {};
    //! Where the transmitter stands on the line of antennas. range_m is from the receiver.
    double baseline_m = 0;
};

} // namespace gr::radcom

#pragma once

#include <complex>

namespace gr::radcom
{

//! One simulated echo.
struct reflector {
    double range_m = 0;
    //! Negative when approaching. A reflector that reaches the radar passes it and recedes.
    double range_rate_mps = 0;
    //! Echo over sent, at the start.
    std::complex<double> amplitude = 1;
    //! The amplitude falls with the square of the range as the reflector moves.
    bool spreading = false;
    //! Seconds between independent Rayleigh amplitudes; 0 is steady.
    double fluctuation_s = 0;
};

} // namespace gr::radcom

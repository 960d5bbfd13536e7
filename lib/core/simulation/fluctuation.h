#pragma once

#include "core/dsp/simd.h"

#include <array>
#include <cstdint>

namespace gr::radcom
{

// A complex Gaussian gain of unit power. Its spectrum falls exponentially with Doppler, as that of
// windblown trees does (Billingsley's model).
class fluctuation
{
public:
    // The gain's RMS frequency is 0.274 / `seconds`, so it is nearly new after that time.
    fluctuation(uint64_t seed, double seconds);

    // Depends on the time alone, and is quickest if that rises in small steps.
    cdouble at(double time_s);

private:
    static constexpr int blended = 36;

    uint64_t d_seed;
    double d_draw_s;
    // Draw n is kept at n modulo `blended`, for the last time's draws: those before d_end.
    std::array<cdouble, blended> d_draws;
    int64_t d_end = 0;
};

} // namespace gr::radcom

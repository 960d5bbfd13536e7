// A radio's own crystal: how far its time runs ahead of another's.
//
// Its frequency is off by a constant, and wanders as flicker noise, whose Allan deviation is the
// same for every averaging time. That is a sum of first-order processes of equal variance, whose
// time constants are a fixed ratio apart.
#pragma once

#include "core/dsp/splitmix.h"

#include <array>

namespace gr::radcom
{

class crystal
{
public:
    crystal(double ppm, double allan_deviation, double step_s, uint64_t seed);

    // The fractional error of its frequency during the next step.
    double step();

private:
    struct process {
        double value, kept, fresh;
    };

    double normal();

    double d_offset;
    splitmix64 d_random;
    std::array<process, 10> d_processes;
};

} // namespace gr::radcom

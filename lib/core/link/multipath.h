// A channel of fading paths. Each path is a fixed filter, and its gain on each antenna is a sum of
// rays, each with its own Doppler shift.
#pragma once

#include "core/dsp/simd.h"

#include <vector>

namespace gr::radcom
{

struct multipath_rays {
    int antennas, paths;
    std::vector<cdouble> gains; // [antenna][path][ray], at the first sample
    std::vector<double> shifts; // the same shape, as shares of the greatest Doppler shift
};

class multipath
{
public:
    // The Doppler shift is in cycles per sample, and the responses are [path][tap].
    multipath(multipath_rays rays, double doppler, std::vector<cfloat> responses);

    // These hold from the next sample on, and the rays keep their phases.
    void set_doppler(double doppler);
    void set_responses(std::vector<cfloat> responses);

    int antennas() const { return d_rays.antennas; }
    int taps() const { return d_responses.size() / d_rays.paths; }

    // A null input is silence.
    void filter(const cfloat* in, int count, cfloat* const* outputs);
    // Forgets the samples on their way. The fading goes on.
    void clear();

private:
    void turn_rays(int samples);
    void sum_taps(std::vector<cfloat>& taps) const;
    void begin_span();
    void restart_span();

    multipath_rays d_rays; // as they are at the end of the span
    double d_doppler = 0;
    std::vector<cfloat> d_responses, d_samples;
    std::vector<cdouble> d_turns; // of each ray over a span
    // Over a span, the taps [antenna][tap, latest first] go in a straight line between these.
    std::vector<cfloat> d_early_taps, d_late_taps;
    int d_span = 0, d_position = 0;
};

} // namespace gr::radcom

#pragma once

#include "core/dsp/fft.h"
#include "core/dsp/lane_plan.h"

namespace gr::radcom
{

// The tables and scratch memory behind a lane_plan.
class lane_workspace
{
public:
    explicit lane_workspace(int size, int signals = lane_buffers * max_lanes)
        : d_twiddles(size), d_scratch(size_t(2) * signals * size)
    {
        for (int k = 0; k < size; k++)
            d_twiddles[k] = phasor(-double(k) / size);
    }
    lane_plan plan() { return {int(d_twiddles.size()), d_twiddles.data(), d_scratch.data()}; }

private:
    std::vector<cfloat> d_twiddles;
    aligned_vector<float> d_scratch;
};

} // namespace gr::radcom

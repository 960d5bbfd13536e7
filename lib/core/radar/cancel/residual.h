#pragma once

#include "core/dsp/interference.h"
#include "core/radar/input/interval_buffer.h"
#include "core/radar/mean_pulse.h"

namespace gr::radcom
{

constexpr int whole_runs(int count) { return (count + burst_run - 1) / burst_run * burst_run; }

// One interval's samples, as the stages that cancel and clean them pass them on. The sent pulses
// and the echo are each scaled to a power of 1. Index 0 of a stream is the first pulse's start.
class residual
{
public:
    // Below this, 90 dB under the echo, samples hold only rounding errors.
    static constexpr double least_noise = 1e-9;

    // Samples [begin, end), between margins of zeros that whole blocks may overrun.
    class stream
    {
    public:
        explicit stream(const residual& owner);
        cfloat* at(ptrdiff_t index) { return d_samples.data() + d_origin - d_early + index; }
        // From now on each sample lies this many places early, which may be up to a run.
        void set_early(int places) { d_early = places; }
        large_vector<cfloat>& memory() { return d_samples; }
        // Sets to zero all but [from, to).
        void keep_only(ptrdiff_t from, ptrdiff_t to);
        // The same, as far as a filter of those samples can reach.
        void clear_beside(ptrdiff_t from, ptrdiff_t to);

    private:
        ptrdiff_t d_origin, d_block, d_early = 0;
        large_vector<cfloat> d_samples;
    };

    residual(const mean_pulse& pulse, int channels);

    const int channels;
    // Every sample that the matched filter reads, in whole runs.
    const int begin, end;
    // Of the FFTs that filter the streams, and of their margins.
    const int block;
    int count() const { return end - begin; }
    int runs() const { return count() / burst_run; }
    // The margins that the interval's own streams need.
    int samples_before() const;
    int samples_after() const;

    // False if either stream is silent.
    bool load(const interval_view& interval);
    // The echo as it came, which is still to be multiplied by echo_scale().
    const cfloat* echo(int channel) const { return d_interval.echoes[channel]; }
    float echo_scale() const { return d_echo_scale; }
    // What turns the matched filter's output into that for the streams as they came.
    double output_scale() const { return 1 / (double(d_echo_scale) * d_sent_scale); }

    stream sent;
    // By channel: the echoes as fitted, and what no stage has yet explained.
    std::vector<stream> still, left;
    // Work space, which takes memory only where it is used.
    stream& spare(int index) { return d_spares[index]; }

    // The weight by which each run of `left` has been multiplied, or null if none has.
    const float* weights(ptrdiff_t index) const;
    void set_weights(const std::vector<float>& by_run);
    // The gain that they give an echo on the map.
    double mean_weight() const;
    // The gain that they give each pulse's echo, over that mean; empty if there are none.
    std::vector<float> pulse_weights() const;

    // Writes out[from, from + count) of `in` through a profile's worth of taps.
    void filter(stream& in, const profile& taps, int from, int count, stream& out);
    // The taps as the phase solver wants them.
    std::vector<cfloat> circular_response(const profile& taps);
    // Next to a gap the echo holds pulses that we never saw, which no filter can cancel.
    std::pair<ptrdiff_t, ptrdiff_t> known() const;
    void blank_unknown_edges();

private:
    std::vector<cfloat> response(const profile& taps, int first_lag);

    const mean_pulse& d_pulse;
    lane_workspace d_workspace;
    std::vector<stream> d_spares;
    std::vector<float> d_weights;
    interval_view d_interval{};
    float d_sent_scale = 1, d_echo_scale = 1;
};

} // namespace gr::radcom

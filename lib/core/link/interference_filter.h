// The receiver's first stage: takes the DC offset, narrow lines and short bursts out of each
// antenna's samples, in place. While there are none, it holds back no more than two burst runs.
#pragma once

#include "core/dsp/interference.h"
#include "core/dsp/sample_history.h"

#include <gnuradio/radcom/waveform.h>

#include <deque>
#include <memory>

namespace gr::radcom
{

struct sample_moments {
    cfloat mean;
    float power;
};
// `count` is a multiple of max_lanes.
RADCOM_SIMD_DECLARE(sample_moments moments_of(const cfloat* samples, int count))

// A Kalman filter on the means of blocks. A quiet block counts for more than a loud one, so a
// strong frame leaves no error behind for a weak one.
class dc_estimator
{
public:
    // The mean of a block of pulses has `share` of their power as its variance.
    explicit dc_estimator(double share) : d_share(share) {}

    // Zero unless the offset stands out from the error of its estimate.
    cfloat offset() const { return d_offset; }
    // From a block that has had offset() taken off.
    void learn(sample_moments block);

private:
    double d_share, d_variance = -1;
    cdouble d_mean, d_last_mean;
    cfloat d_offset;
};

// Blanks what is much stronger than the pulses both before it and after it. A frame that begins
// is stronger only than what went before.
class burst_blanker
{
public:
    explicit burst_blanker(int period);

    // Judges the samples before `end`. At the stream's end nothing waits for what comes after it.
    void advance(sample_history& history, int antenna, int64_t end, bool last);
    int64_t end() const { return (d_next - 1) * burst_run; }

    bool touched(int64_t first, int64_t end) const;
    void forget_before(int64_t sample);
    uint64_t blanked_samples() const { return d_blanked_runs * burst_run; }

private:
    void blank_if_brief(sample_history& history, int antenna, float level_before);

    int64_t d_window;            // in runs; it always holds a pulse
    std::vector<float> d_powers; // of the runs from d_first
    int64_t d_first = -1, d_next = 0, d_window_end = 0;
    float d_peak = 0, d_last_peak = 0;
    std::deque<int64_t> d_blanked;
    uint64_t d_blanked_runs = 0;
};

struct interference_counts {
    uint64_t blanked_samples = 0; // on the antenna with the most
    uint64_t notched_samples = 0; // that passed while a notch was in, likewise
    double notched_share = 0;     // of the spectrum at present, likewise
};

class interference_filter
{
public:
    interference_filter(const waveform& shape, int period, int antennas);

    // The history must hold this many samples before end(), zeros at first.
    int64_t memory() const { return 2 * d_hop; }

    // Cleans what has arrived, as far as it can.
    void advance(sample_history& history);
    // Ends the stream with `zeros` samples of silence, and lets everything through.
    void finish(sample_history& history, int64_t zeros);
    // The samples before this one are clean.
    int64_t end() const { return d_end; }

    // Whether any of these samples was blanked.
    bool blanked(int64_t first, int64_t end) const;
    void forget_before(int64_t sample);
    interference_counts counts() const;

private:
    struct antenna_state {
        dc_estimator dc;
        std::unique_ptr<line_notch> notch;
        burst_blanker blanker;
        bool notching = false;
        int64_t notched_end = 0;
        uint64_t notched_samples = 0;
    };

    void run(sample_history& history, bool last);
    void remove_dc(sample_history& history, int antenna, int64_t first);
    void learn_dc(sample_history& history, int antenna);
    void remove_lines(sample_history& history, int antenna);

    int64_t d_hop, d_read = 0, d_end = 0;
    std::vector<antenna_state> d_antennas;
};

} // namespace gr::radcom

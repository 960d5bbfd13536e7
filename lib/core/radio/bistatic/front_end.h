// From what a listening radio hears to the `sent` and `echo` of a radar. A train of pulses is taken
// up at a frame that the link has decoded, and followed until it stops or breaks:
//
//   with no frame   idle_search      finds a strong train of idle pulses, and stands in for one
//   on a frame      pulse_follower   surveys the scene far to both sides of the frame's path
//                   first_path       finds range 0; then the train is followed from its start again
//   on each group   resampler        the transmitter's sample clock and carrier, as foretold
//                   scene_response   decisions, and phase and delay against the static scene
//   on many groups  mover_phase      what movers have added to that phase
//                   steady_train     takes out the rest of it, and renders the pulses
#pragma once

#include "core/radio/bistatic/idle_search.h"
#include "core/radio/bistatic/steady_train.h"

namespace gr::radcom
{

struct listening_status {
    bool locked = false;
    uint64_t trains = 0, pulses = 0, known_pulses = 0;
    // Of the latest train, as in known_frame and first_path.
    double carrier_offset = 0, clock_offset = 0, first_path_lead = 0;
};

class bistatic_front_end
{
public:
    static constexpr int max_period = 1 << 16;

    // The earliest path comes out `first_delay` samples after the pulse sent. That must be less
    // than the 20 samples by which a position may lie before a gap and count as after it.
    bistatic_front_end(const waveform& shape, int period, int channels, double samp_rate,
                       double center_freq, int first_delay);

    // For a retuned radio. It holds from the next train on.
    void set_center_freq(double center_freq);

    void push(const cfloat* const* channels, int count);
    // The stream is broken before the next sample, which is number `index` in the radio's time.
    void mark_gap(int64_t index);
    // In the order of their starts.
    void add_frame(known_frame frame);
    // Follows the train up to this sample, before which no more frames will start.
    void advance(int64_t settled);
    void finish();

    steady_train& output() { return d_output; }
    listening_status status() const;

private:
    struct gap {
        int64_t sample, lost; // the samples lost so far
    };

    bool take_up_frame(int64_t settled);
    bool take_up_idle_pulses(int64_t settled);
    void begin_survey(const known_frame& frame);
    void follow_group();
    void end_survey();
    void end_train(size_t spoilt);
    const gap& gap_before(double sample) const;
    int64_t gap_after(double sample) const;

    const waveform d_shape;
    const double d_samp_rate;
    const int d_first_delay;
    train_layout d_layout;
    resampler d_reader;
    scene_response d_wide_scene, d_near_scene;
    idle_search d_idle_search;
    sample_history d_history;
    std::deque<gap> d_gaps{{INT64_MIN, 0}};
    std::deque<known_frame> d_frames;
    steady_train d_output;
    bool d_finished = false;

    std::optional<pulse_follower> d_follower;
    double d_train_start = 0;
    double d_free_from = -1e9; // a new train may begin here
    int64_t d_next_search = 0;
    bool d_surveying = false;
    std::vector<double> d_survey_cycles; // of each group
    int d_misfits = 0;                   // groups in a row
    listening_status d_status;
};

} // namespace gr::radcom

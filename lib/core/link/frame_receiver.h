// From samples to payloads. frame_receiver.cc runs these stages, in this order:
//
//   on the stream   interference_filter   takes out DC, narrow lines and bursts
//                   preamble_search       finds where frames may start
//   on a preamble   acquisition           timing, carrier and clock
//                   echo_survey           the impulse response, if there are echoes
//   on each pulse   equaliser             all antennas to one L x L matrix: flat_ or echo_equaliser
//                   decider               the likeliest symbol
//                   channel_tracker       the taps and the noise, from that decision
//                   carrier_and_clock     where the next pulse will be
//   on a frame      frame_codec           the header
//                   payload_sink          packet_decoder demaps and decodes the payload
#pragma once

#include "core/link/acquisition.h"
#include "core/link/echo_survey.h"
#include "core/link/frame_format.h"
#include "core/link/interference_filter.h"
#include "core/link/payload_sink.h"
#include "core/link/preamble_search.h"
#include "core/link/pulse_log.h"

namespace gr::radcom
{

struct frame_counts {
    uint64_t headers = 0;          // frames whose header decoded
    uint64_t unusable_headers = 0; // of a later format version, or contradictory
    uint64_t cut_frames = 0;       // ended early by the next frame or by the end of the stream
    uint64_t equalised_frames = 0; // followed to their end through echoes
    uint64_t bad_values = 0;       // NaN, infinite or huge parts of samples, replaced by zero
    interference_counts interference;
};

struct frame_heard {
    int64_t sample;
    double snr; // E/N0 per antenna
};

// The search never pauses, so a frame that has lost samples, or whose header claims too much,
// cannot hide the next one.
class frame_receiver
{
public:
    frame_receiver(const waveform& shape, int64_t pri, int antennas, payload_sink& sink);
    ~frame_receiver();

    void push(const cfloat* const* antennas, int count);
    // Ends the stream. Another stream needs another receiver.
    void finish();

    frame_counts counts() const;
    bool in_frame() const { return d_pulses_left > 0; }
    // The latest pulse of a frame whose header decoded.
    std::optional<frame_heard> last_heard() const;

private:
    class follower;

    // What is built for each format's preamble.
    struct preamble_stages {
        acquisition sync;
        std::unique_ptr<echo_survey> echoes;
    };

    void advance();
    int64_t trial_reach() const;
    void begin_trial();
    void follow_trial();
    void read_header();
    void follow_payload();
    void cut_frame();

    waveform d_shape;
    frame_codec d_codec;
    int d_period, d_antennas, d_margin, d_echo_reach;
    payload_sink& d_sink;
    interference_filter d_interference;
    sample_history d_history;
    preamble_search d_search;
    std::vector<preamble_stages> d_preambles;

    // A preamble on trial, until its header decodes or no format is left to try.
    std::deque<int64_t> d_candidates;
    std::vector<int> d_formats_left; // for the first candidate; the last is tried first
    int d_trial_format = 0;          // 0 between trials
    int d_trial_pulses = 0;
    pulse_log d_header_log;
    int64_t d_next_start = INT64_MIN;

    std::unique_ptr<follower> d_trial, d_frame;
    size_t d_pulses_left = 0;
    std::optional<float> d_unsettled_step;
    frame_counts d_counts;
};

} // namespace gr::radcom

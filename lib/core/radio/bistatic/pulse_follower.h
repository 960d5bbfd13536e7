// Follows a transmitter's train, a group of pulses at a time: resamples, decides and measures.
//
// Two alpha-beta filters foretell the carrier's phase and the delay. One crystal drives both a
// radio's carrier and its sample clock, so the phase gives the delay's wander, and the delay's own
// filter is slow enough that no mover bends it. It only has to find what tuning errors, or a second
// crystal, have added.
#pragma once

#include "core/radio/bistatic/pulse_group.h"
#include "core/radio/bistatic/scene_response.h"
#include "core/waveform/correlator.h"
#include "core/waveform/decision.h"

#include <deque>

namespace gr::radcom
{

// Pulses that the link has decoded.
struct known_frame {
    double start;          // in the received stream, by some strong path
    double carrier_offset; // cycles per sample
    double clock_offset;   // positive if the transmitter's clock is the faster
    std::vector<uint8_t> symbols;
};

// The least-squares line through measurements at whole x, forgetting all but the last `memory`.
class line_filter
{
public:
    line_filter(line first = {}, double known = 2, double memory = 2)
        : d_line(first), d_known(known), d_memory(memory)
    {
    }
    double at(double x) const { return d_line.at(x - d_x); }
    double slope() const { return d_line.slope; }
    void update(double x, double error);
    void set_memory(double memory) { d_memory = memory; }

private:
    line d_line;
    double d_x = 0, d_known, d_memory;
};

// The other radio's clocks as a function of the group's number, whose middle is at whole numbers.
struct far_clocks {
    int64_t origin = 0; // in the received stream: where sample 0 would be with no delay
    line_filter cycles; // the carrier's phase
    line_filter delay;  // in samples, beyond what the phase explains
    int64_t first_unknown_delay = 0;
};

struct train_layout {
    int period, group_pulses;
    double samples_per_cycle; // of the carrier
};

class pulse_follower
{
public:
    // The scene's tap 0 is at `first_tap` samples of delay. While `settling`, the clocks are
    // roughly known, and the scene is learned often.
    pulse_follower(const waveform& shape, const train_layout& layout, const resampler& reader,
                   scene_response& scene, int first_tap, const far_clocks& clocks, bool settling);

    // Fits the scene to the first pulses of the train, which are these.
    void learn_from(const sample_history& history, const std::vector<uint8_t>& symbols);

    // In the received stream: where the next group starts, and the end of what it reads.
    double position() const;
    int64_t reach() const;
    // No pulse is taken from beyond `end`, so the last group may be short or empty.
    pulse_group next(const sample_history& history, const std::deque<known_frame>& frames,
                     int64_t end);

    // Whether decoded frames have shown that the decisions are wrong, or a gain has jumped.
    bool broken() const { return d_broken; }
    const far_clocks& clocks() const { return d_clocks; }
    // As in known_frame.
    double carrier_offset() const;
    double clock_offset() const;

private:
    struct decision {
        float size; // of the pulse decided, 1 if it is as foretold
        int shift;  // samples
    };

    double delay_at(double group) const;
    pulse_group begin_group(int pulses);
    void resample(const sample_history& history, int from, pulse_group& group);
    int window_start(int pulse) const;
    void read_window(const pulse_group& group, int pulse);
    void place_frames(const std::deque<known_frame>& frames);
    float size_at(const cfloat* pulse, bool known, uint8_t* symbol);
    decision decide(bool known, uint8_t* symbol);
    void follow_pulse(const sample_history& history, int pulse, pulse_group& group);
    bool gain_jumped(double size);
    void measure(pulse_group& group);

    const waveform d_shape;
    const train_layout d_layout;
    const resampler& d_reader;
    scene_response& d_scene;
    const int d_first_tap, d_group_samples, d_symbol_size;
    const bool d_settling;
    far_clocks d_clocks;
    correlator d_correlator;
    decider d_decider;
    std::vector<cfloat> d_points, d_unit_weights;
    aligned_vector<cfloat> d_cells;

    int64_t d_group = 0;
    line d_delay; // over the group that is next, or in hand
    // Whole samples that the transmitter has put into its train, and the carrier's turn in them.
    int64_t d_slipped = 0;
    double d_slipped_cycles = 0;
    std::vector<uint8_t> d_train;             // the latest symbols
    std::deque<std::vector<uint8_t>> d_known; // from the next pulse on; empty where unknown
    double d_last_placed = -1e300, d_size_sum = 0, d_recent_size = 1;
    int d_contradictions = 0;
    bool d_broken = false;
    int d_sizes = 0;
    double d_last_size = 0, d_usual_size_step = 0;
};

} // namespace gr::radcom

#pragma once

#include "core/radio/half_filler.h"
#include "core/radio/offset_search.h"

#include <gnuradio/radcom/alignment_status.h>

#include <functional>
#include <memory>

namespace gr::radcom
{

/*
 * Pairs each received sample with the sent one that reaches it by the direct path.
 *
 * Time stamps, or a search, give the lag between the streams roughly, and the path_meter exactly.
 * From then on every block is checked for that path, and is let out only once the next has passed
 * too. All channels share that lag.
 *
 * In a period that is shared with another station, the transmitter's slips are taken out of the
 * received stream as it comes in, and the other station's half is filled as it goes out.
 */
class echo_aligner
{
public:
    using warning_handler = std::function<void(const std::string&)>;

    struct settings {
        int period, channels;
        double rate;
        bool timed;
        std::optional<double> calibrated_delay;
        bool shared = false;
    };
    // What outlasts a stop of the flowgraph.
    struct past {
        alignment_status status;
        int64_t locks = 0;
        // When the transmission began; without time stamps, the samples sent since.
        std::optional<time_stamp> began;
        int64_t elapsed = 0;
    };

    echo_aligner(std::shared_ptr<transmit_log> log, const settings& setup, const past& before,
                 warning_handler warn);

    // The time of the next sample pushed.
    void stamp(time_stamp time, double rate);
    // Call pull() until it gives nothing first, or the samples pile up.
    void push(const cfloat* const* channels, int count);
    void report_fault(std::optional<time_stamp> time, bool late);

    struct output {
        int count = 0;
        // If the first sample follows a gap: samples since the transmission began.
        std::optional<int64_t> restart;
    };
    output pull(cfloat* sent, cfloat* const* echoes, int room);

    // The transmitter has ended, and all that it sent has come out.
    bool finished() const { return d_state == state::finished; }
    const alignment_status& status() const { return d_status; }
    past history() const;

private:
    enum class state {
        searching,    // for the direct path, with none in hand; nothing comes out
        recovering,   // the path has just gone missing, and is waited for; nothing comes out
        on_path,      // blocks come out while the path holds in them
        without_path, // blocks come out on the stamps alone, and the path is looked for at times
        finished,
    };

    struct block {
        std::vector<cfloat> sent;
        std::vector<std::vector<cfloat>> echoes;
        std::optional<int64_t> restart;
    };

    void append(const cfloat* const* channels, int first, int end);
    void fill_other_half(block& whole_periods);
    bool advance();
    bool acquire();
    bool guess_from_stamps();
    void place_first_burst();
    bool guess_from_search();
    bool can_measure() const;
    bool sent_is_silent();
    std::optional<direct_path> measure();
    std::optional<direct_path> measure_channel(int channel);
    void do_without_path();
    void lock(double delay, std::optional<direct_path> path);
    void unlock();
    bool next_block();
    bool path_holds(const block& candidate);
    int64_t item_of_next() const;

    const std::shared_ptr<transmit_log> d_log;
    const int d_period;
    const bool d_timed;
    const std::optional<double> d_calibrated_delay;
    const warning_handler d_warn;
    // Samples wait this long, so that the radio's report of a fault in them arrives first.
    const int64_t d_hold;

    sample_clock d_clock;
    int64_t d_pushed = 0;
    int64_t d_slip_left = 0; // samples still to be left out
    sample_history d_received;
    std::vector<half_filler> d_fillers;
    path_meter d_meter;
    std::optional<offset_search> d_search;
    std::vector<cfloat> d_sent_scratch;

    // A lag is a received item's index minus that of the sent sample it holds.
    std::optional<double> d_guess; // the lag without the hardware's delay
    int64_t d_burst_start = 0, d_burst_first = 0;
    // The beginning of the transmission, as a position and as a time.
    std::optional<int64_t> d_first_start;
    std::optional<time_stamp> d_began;
    int64_t d_next = 0; // the next sent sample; it starts a pulse

    state d_state = state::searching;
    int d_path_channel = 0; // the one that the path was measured on
    double d_lag = 0;
    bool d_lag_known = false; // it has been, in this stream
    sample_shifter d_shifter;
    int d_block_length = 0;
    bool d_path_dominates = false;
    bool d_path_expected = false;
    std::optional<int64_t> d_missing_from;
    std::optional<cfloat> d_gain;
    int64_t d_next_attempt = 0;
    std::optional<int64_t> d_restart;
    struct {
        int64_t sent = 0, item = 0, elapsed = 0;
    } d_last_lock;

    block d_ready, d_waiting, d_candidate;
    size_t d_pulled = 0;
    int64_t d_locks = 0;
    alignment_status d_status;
};

} // namespace gr::radcom

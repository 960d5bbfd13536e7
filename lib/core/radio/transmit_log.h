#pragma once

#include "core/dsp/sample_history.h"
#include "core/radio/sample_clock.h"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>

namespace gr::radcom
{

// One unbroken timed transmission.
struct burst {
    int64_t first;   // its first sample's index in the sent stream
    int64_t start;   // and that sample's position on the sample_clock
    int64_t slipped; // the sum of the slips before it
    bool abandoned = false;
    bool counted = false;

    // Its start, had the transmitter never slipped.
    int64_t nominal_start() const { return start - slipped; }
};

// The pulse that was due at `position`, and all after it, went out so many samples later.
struct slip {
    int64_t position;
    int samples;
};

/*
 * What was sent and when, shared by the transmitting thread and the receiving one.
 *
 * With time stamps, everything goes out as one burst, which starts `lead` samples after the newest
 * received sample and never runs more than twice that ahead. A fault ends the burst at the next
 * pulse and starts another: what a radio does with the rest of a broken burst depends on its FPGA.
 *
 * A transmitter that follows another station's clock slips. The sent stream is kept without the
 * slips, so that its pulses stay a period apart.
 */
class transmit_log
{
public:
    // Twice this many samples are kept, in up to 1 GB.
    static constexpr int64_t max_lead = 1 << 25;

    transmit_log(int period, int64_t lead, bool timed);

    struct step {
        int count = 0;
        std::optional<time_stamp> starts_burst;
        bool ends_burst = false;
        int64_t position = 0; // of the first sample, with time stamps
    };
    // Takes as many of the samples as may go now. Waits a moment if that is none.
    step send(const cfloat* samples, int count);
    // The same, but it takes a whole period or nothing. Do not mix the two.
    step send_period(const cfloat* samples);
    bool has_room() const;

    // The period just sent is this much longer on the air.
    void lengthen(int samples);
    // Gives each slip once, when it lies before `position`.
    std::optional<slip> take_slip(int64_t position);

    // Whether the radio needs more samples now to keep the burst going. Waits a moment if not.
    bool runs_short();

    // The receiver has reached `position`.
    void advance(const sample_clock& clock, int64_t position);

    // The radio reported a fault at `position`. True for the first report about a burst.
    bool report_fault(double position, bool late);
    void restart();

    std::optional<burst> current_burst() const;
    int64_t sent() const;
    // How far back the sent stream is kept without time stamps.
    int64_t depth() const { return 2 * d_base_lead; }
    bool copy(int64_t first, int64_t count, cfloat* out) const;
    void keep_from(int64_t index);

    // Both streams begin again from item 0.
    void reopen();
    // Either side has stopped.
    void close();
    bool closed() const;

private:
    step take(const cfloat* samples, int count, bool whole);
    int64_t next_position() const;
    int64_t room() const;
    void begin_burst();

    const int d_period;
    const int64_t d_base_lead;
    const bool d_timed;

    mutable std::mutex d_mutex;
    std::condition_variable d_changed;
    sample_history d_history;
    int64_t d_keep_from = 0;
    std::optional<sample_clock> d_clock;
    int64_t d_now = 0;
    int64_t d_lead;
    std::deque<burst> d_bursts;
    std::deque<slip> d_slips;
    int64_t d_slipped = 0;
    bool d_open = false;
    int64_t d_last_late = -1; // two late starts in a row double the lead
    bool d_closed = false;
    // The end of what the radio may still have had queued when the log was reopened.
    std::optional<time_stamp> d_busy_until;
};

} // namespace gr::radcom

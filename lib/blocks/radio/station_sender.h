#pragma once

#include "blocks/radio/echo_alignment.h"
#include "core/link/frame_format.h"
#include "core/link/station_frame.h"
#include "core/waveform/modulator.h"

#include <atomic>

namespace gr::radcom
{

// Pulses a period apart, the first of them meant to be heard at `position`.
struct pulse_run {
    int64_t position, count;
};

/*
 * A station's frames and idle pulses, on the grid that it is given, as one timed transmission.
 *
 * It frames, modulates and times in one block, because it must know where the frames begin to slip
 * between them, and because each buffer on the way would hold idle pulses ahead of a new packet.
 * The public calls are shared_period's, and are for any thread.
 */
class station_sender : public aligner_half
{
public:
    station_sender(const waveform& shape, std::shared_ptr<transmit_log> log, uint64_t seed);

    void set_amplitude(double amplitude);
    void steer(std::optional<std::pair<double, double>> grid, double own_delay);
    void send(const byte_string& frame, bool expendable);
    int64_t waiting_pulses() const;
    std::map<std::string, uint64_t> counts() const;
    // The runs that reach past `position`. Earlier ones are forgotten.
    void runs_from(int64_t position, std::vector<pulse_run>& runs);

    bool start() override;
    int general_work(int room, gr_vector_int&, gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override;

private:
    struct queued_frame {
        station_frame frame;
        int64_t pulses;
    };

    bool next_period(uint64_t item);
    void note_pulse(int64_t position);
    int choose_next(int64_t position, bool after_silence);
    void drop_frames();

    const int d_period, d_pulse_length, d_symbol_size;
    const modulator d_modulator;
    frame_codec d_codec;
    const frame_codec d_sizes; // for other threads than the block's
    splitmix d_random;
    std::atomic<float> d_amplitude{1};

    byte_string d_symbols; // of the frame or the idle pulse in progress; none for silence
    size_t d_symbol = 0;
    std::vector<cfloat> d_samples; // of the period in progress
    int d_length = 0, d_put_out = 0;
    int d_periods_to_tick = 0;
    int d_delay_in_use = 0; // it changes with the slip that allows for it

    mutable std::mutex d_mutex;
    std::optional<std::pair<double, double>> d_grid;
    int d_own_delay = 0;
    std::deque<queued_frame> d_frames;
    bool d_last_is_expendable = false;
    int64_t d_waiting_pulses = 0;
    std::deque<pulse_run> d_runs;
    uint64_t d_frames_sent = 0, d_pulses_sent = 0, d_slips = 0;
};

} // namespace gr::radcom

#include "blocks/radio/station_sender.h"

#include <boost/thread/thread.hpp>

namespace gr::radcom
{
namespace
{

// With the period in hand and the next idle pulse, under 32,768 samples at the default period.
constexpr int buffer_samples = 30720;
// A quarter of the time between status frames.
constexpr int periods_per_tick = 64;

const pmt::pmt_t tick_port = pmt::mp("ticks");

} // namespace

station_sender::station_sender(const waveform& shape, std::shared_ptr<transmit_log> log,
                               uint64_t seed)
    : aligner_half("station_sender", 0, 1, std::move(log)), d_period(shape.period()),
      d_pulse_length(shape.samples_per_pulse()), d_symbol_size(shape.bytes_per_symbol()),
      d_modulator(shape), d_codec(shape), d_sizes(shape), d_random(~seed), d_samples(2 * d_period)
{
    set_min_output_buffer(0, buffer_samples);
    message_port_register_out(tick_port);
}

void station_sender::set_amplitude(double amplitude)
{
    d_amplitude = in_range("amplitude", amplitude, 0, 1e9);
}

void station_sender::steer(std::optional<std::pair<double, double>> grid, double own_delay)
{
    require(!grid || (std::isfinite(grid->first) && std::abs(grid->second / d_period - 1) < 0.01),
            "a grid must have nearly the station's period");
    std::scoped_lock lock(d_mutex);
    d_own_delay = int(std::lround(in_range("own_delay", own_delay, -1e6, 1e6)));
    d_grid = grid;
    if (!grid)
        drop_frames();
}

void station_sender::drop_frames()
{
    d_frames.clear();
    d_waiting_pulses = 0;
    d_last_is_expendable = false;
}

void station_sender::send(const byte_string& bytes, bool expendable)
{
    station_frame frame = station_frame::from_bytes(bytes);
    const int format = frame.header.format;
    std::scoped_lock lock(d_mutex);
    const int64_t pulses = d_sizes.preamble_pulses(format) + d_sizes.header_pulses(format) +
                           d_sizes.payload_pulses(frame.header);
    if (std::exchange(d_last_is_expendable, expendable)) {
        d_waiting_pulses -= d_frames.back().pulses;
        d_frames.pop_back();
    }
    d_frames.push_back({std::move(frame), pulses});
    d_waiting_pulses += pulses;
}

int64_t station_sender::waiting_pulses() const
{
    std::scoped_lock lock(d_mutex);
    return d_waiting_pulses - (d_last_is_expendable ? d_frames.back().pulses : 0);
}

std::map<std::string, uint64_t> station_sender::counts() const
{
    std::scoped_lock lock(d_mutex);
    return {{"frames", d_frames_sent}, {"pulses", d_pulses_sent}, {"slips", d_slips}};
}

void station_sender::runs_from(int64_t position, std::vector<pulse_run>& runs)
{
    std::scoped_lock lock(d_mutex);
    while (!d_runs.empty() && d_runs.front().position + d_runs.front().count * d_period < position)
        d_runs.pop_front();
    runs.assign(d_runs.begin(), d_runs.end());
}

bool station_sender::start()
{
    std::scoped_lock lock(d_mutex);
    d_grid.reset();
    drop_frames();
    d_runs.clear();
    d_symbols.clear();
    d_symbol = d_length = d_put_out = d_periods_to_tick = 0;
    return true;
}

int station_sender::general_work(int room, gr_vector_int&, gr_vector_const_void_star&,
                                 gr_vector_void_star& outputs)
{
    return guarded(*this, [&]() -> int {
        auto* out = static_cast<gr_complex*>(outputs[0]);
        int produced = 0;
        while (produced < room) {
            if (d_put_out == d_length) {
                if (produced > 0 && !d_log->has_room())
                    break;
                if (d_log->closed())
                    return produced ? produced : WORK_DONE;
                // The scheduler would let a source that gives nothing sleep for too long.
                boost::this_thread::interruption_point();
                if (!next_period(nitems_written(0) + produced))
                    continue;
            }
            const int count = std::min(room - produced, d_length - d_put_out);
            std::copy_n(&d_samples[d_put_out], count, out + produced);
            produced += count;
            d_put_out += count;
        }
        if (d_periods_to_tick <= 0) {
            d_periods_to_tick = periods_per_tick;
            if (wait_for_subscribers(*this, tick_port, 1, 0))
                message_port_pub(tick_port, pmt::PMT_T);
        }
        return produced;
    });
}

// False if the log has no room for it yet.
bool station_sender::next_period(uint64_t item)
{
    const bool silent = d_symbols.empty();
    if (silent)
        std::fill_n(d_samples.begin(), d_pulse_length, cfloat{});
    else
        d_modulator.render(&d_symbols[d_symbol], d_amplitude, 0, d_pulse_length, d_samples.data());
    const transmit_log::step step = d_log->send_period(d_samples.data());
    if (step.count == 0)
        return false;
    if (!silent)
        note_pulse(step.position + d_delay_in_use);
    d_symbol += d_symbol_size;
    int slip = 0;
    if (step.ends_burst) // the next one begins with silence, which can slip onto the grid
        d_symbols.clear();
    else if (d_symbol >= d_symbols.size())
        slip = choose_next(step.position + d_period, silent);
    if (slip)
        d_log->lengthen(slip);
    d_length = d_period + slip;
    d_put_out = 0;
    --d_periods_to_tick;
    mark_burst(step, item, d_length);
    return true;
}

void station_sender::note_pulse(int64_t position)
{
    std::scoped_lock lock(d_mutex);
    if (d_runs.empty() || d_runs.back().position + d_runs.back().count * d_period != position)
        d_runs.push_back({position, 0});
    ++d_runs.back().count;
    ++d_pulses_sent;
}

// Fills d_symbols with what is to follow at `position`, and returns the slip that it needs.
int station_sender::choose_next(int64_t position, bool after_silence)
{
    d_symbols.clear();
    d_symbol = 0;
    std::unique_lock lock(d_mutex);
    if (!d_grid)
        return 0;
    const auto [origin, period] = *d_grid;
    const int64_t pulses = d_frames.empty() ? 0 : d_frames.front().pulses;
    // The middle of a frame is put on the grid, which halves its drift. Idle pulses do not slip.
    const double miss =
        std::remainder(origin - position, period) + (period - d_period) * pulses / 2;
    const int wanted = pulses || after_silence ? int(std::lround(miss)) : 0;
    // The aligner can undo no more than this between two of the station's halves.
    const int slip = std::clamp(wanted, -d_period / 8, d_period);
    d_slips += slip != 0;
    if (pulses || after_silence)
        d_delay_in_use = d_own_delay;
    if (slip != wanted)
        return slip;
    if (!pulses) {
        d_codec.append_idle(d_random, 1, d_symbols);
        return slip;
    }
    station_frame frame = std::move(d_frames.front().frame);
    d_frames.pop_front();
    d_waiting_pulses -= pulses;
    d_last_is_expendable = d_last_is_expendable && !d_frames.empty();
    ++d_frames_sent;
    lock.unlock();
    d_codec.append_frame(frame.header, std::move(frame.payload), d_symbols);
    d_periods_to_tick = 0;
    return slip;
}

} // namespace gr::radcom

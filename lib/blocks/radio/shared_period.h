#pragma once

#include <gnuradio/hier_block2.h>
#include <gnuradio/radcom/alignment_status.h>
#include <gnuradio/radcom/waveform.h>

#include <map>

namespace gr::radcom
{

/*
 * The part of Python's `station` that runs per sample.
 *
 * The inputs are the radio's receive channels. The outputs are radio_aligner's, with the other
 * station's half of each period hidden, and then each channel with this station's half hidden.
 * Positions are samples since the receiver's first, and the latter outputs' "rx_time" counts from
 * there too.
 *
 * "async_msgs" is as radio_aligner's. A message on "ticks" says that it is time to send or steer.
 */
class shared_period : virtual public gr::hier_block2
{
public:
    // Samples by which a station's half begins before its pulse.
    static const int guard;

    static std::shared_ptr<shared_period> make(const waveform& waveform, double lead_time,
                                               std::optional<double> calibrated_delay, int channels,
                                               uint64_t seed);

    virtual void set_amplitude(double amplitude) = 0;
    // The position of one pulse, and the period. Without them it is silent, and drops its frames.
    // The half that is hidden from the link is placed `own_delay` after each pulse.
    virtual void steer(std::optional<std::pair<double, double>> grid, double own_delay) = 0;
    // Queues the bytes of a station_frame. An expendable one gives way to the next that is sent.
    virtual void send(const std::vector<uint8_t>& frame, bool expendable) = 0;
    // In the frames that have not begun, and are not expendable.
    virtual int64_t waiting_pulses() const = 0;

    // Of the newest sample received.
    virtual double position() const = 0;
    // The radio's delay from its transmitter to its receiver, once it is known.
    virtual std::optional<double> own_delay() const = 0;
    // "frames" and "pulses" sent, and "slips".
    virtual std::map<std::string, uint64_t> counts() const = 0;
    virtual alignment_status status() const = 0;
};

} // namespace gr::radcom

#pragma once

#include "core/link/frame_receiver.h"
#include "core/radio/sample_clock.h"

#include <gnuradio/block.h>

#include <mutex>

namespace gr::radcom
{

// What synchronizer and packet_receiver share: a block's sample inputs, run through a
// frame_receiver into `sink`, with their clock, their counts and the message port "constellation".
class frame_input : private payload_sink
{
public:
    frame_input(gr::block& block, const waveform& shape, std::optional<int64_t> pri, int antennas,
                std::optional<double> samp_rate, payload_sink& sink);

    // For the block's start(): a new stream begins, and the counts go on.
    void start();
    // For forecast(): whether the block has nothing to do without more samples on this port.
    bool needs_samples(int port) const;
    // For general_work(): reads and consumes samples for as long as `drain`, which empties the
    // sink, returns true.
    void read(const gr_vector_int& available, const gr_vector_const_void_star& inputs,
              const std::function<bool()>& drain);
    bool ended() const { return d_ended; }
    // For stop(): warns, once, if the stream so far has given no frame.
    void warn_if_unheard();

    pmt::pmt_t metadata(const frame_quality& quality) const;

    // These two are for any thread.
    std::map<std::string, uint64_t> counts() const;
    std::map<std::string, double> status() const;

private:
    void open(const frame_header& header) override;
    void take(const followed_pulse& pulse) override;
    void close(const frame_quality& quality) override;

    void push(const gr_vector_const_void_star& inputs, int first, int count);
    void publish_constellation();
    void publish_counts();

    gr::block& d_block;
    const waveform d_shape;
    const int d_period, d_antennas;
    const double d_samp_rate;
    payload_sink& d_sink;
    std::optional<frame_receiver> d_receiver;
    std::map<uint64_t, time_stamp> d_time_anchors;
    std::vector<cfloat> d_constellation;
    uint64_t d_samples = 0;
    bool d_ended = false, d_constellation_wanted = false, d_warned = false;

    mutable std::mutex d_mutex;
    std::map<std::string, uint64_t> d_counts, d_earlier_counts;
    bool d_hearing = false;
    double d_snr_db = NAN, d_notched_hz = 0;
};

} // namespace gr::radcom

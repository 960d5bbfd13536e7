#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

// The whole receiver in one block, which decides each pulse once and decodes from soft values. It
// is the inside of Python's `receiver`.
//
// Its byte output stays empty, and wants a null sink. The scheduler gives a block with no output
// neither a large input buffer nor a last call in which to finish the last frame.
class packet_receiver : virtual public gr::block
{
public:
    // Unless `quiet`, it warns when it stops without having received a packet.
    static std::shared_ptr<packet_receiver> make(const waveform& waveform,
                                                 std::optional<int64_t> pri, int antennas,
                                                 std::optional<double> samp_rate, bool quiet);

    virtual std::map<std::string, uint64_t> counts() const = 0;
    // "hearing" (0 or 1), "snr_db" (NaN before the first frame) and "notched_hz".
    virtual std::map<std::string, double> status() const = 0;
};

} // namespace gr::radcom

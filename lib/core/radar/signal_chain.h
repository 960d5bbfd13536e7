#pragma once

#include "core/radar/geometry.h"
#include "core/radar/input/interval_buffer.h"
#include "core/radar/interval_result.h"

#include <memory>

namespace gr::radcom
{

// From one interval of samples to its map and echoes. Nothing carries over from one interval to
// the next, so several chains may share a stream's intervals among them, one to a thread.
class signal_chain
{
public:
    static constexpr int max_channels = 8;
    // Nearer to zero Doppler than this many rows, a mover cannot be told from drifting clutter.
    static constexpr double slowest_rows = 1;

    // What may change from one interval to the next.
    struct request {
        double pfa;
        bool profiles = false;
    };

    signal_chain(const waveform& shape, const radar_settings& settings, int channels = 1);
    ~signal_chain();

    static void check_pfa(double pfa);
    const geometry& layout() const;
    // The margins that the streams need, as interval_buffer counts them.
    int samples_before() const;
    int samples_after() const;

    // Writes layout().rows x layout().delays values to `map`: the mean power of the channels.
    interval_result process(const interval_view& interval, const request& wanted, float* map);

private:
    struct stages;
    std::unique_ptr<stages> d_stages;
};

} // namespace gr::radcom

#pragma once

#include "core/dsp/sample_history.h"
#include "core/simulation/fluctuation.h"
#include "core/simulation/impaired_radio.h"
#include "core/simulation/motion.h"

namespace gr::radcom
{

// The transmitter, the reflectors and the receiver, in that order, on a line of antennas.
class echo_simulator
{
public:
    static constexpr int max_delay = 1 << 18;
    static constexpr size_t max_reflectors = 4096;
    using channel_blocks = std::vector<std::vector<cfloat>>;

    // `spacing` is in wavelengths.
    echo_simulator(double samp_rate, double center_freq, uint64_t seed, bool moving, int channels,
                   double spacing);

    int channels() const { return d_out.size(); }
    impaired_radio& radio() { return d_radio; }
    void set_reflectors(const std::vector<reflector>& reflectors, bool restart = true);
    void set_center_freq(double center_freq);

    // Forgets the samples pushed so far. The targets carry on from where they are.
    void begin_stream();
    size_t room() const;
    void push(const cfloat* samples, size_t count);
    // The next block's echoes. Call it when there is no room, or to drain an input that has ended.
    const channel_blocks& next_block();

private:
    struct path {
        reflector start;
        size_t index;
        motion line;
        fluctuation fading;
        // Of each part, at the start of the next block.
        std::vector<double> ranges_m;
    };
    // Static reflectors whose taps overlap, as one filter.
    struct static_run {
        int first;
        std::vector<float> re, im;
    };

    double delay(double range_m) const;
    cdouble steering(int channel, double sine) const;
    void check(const reflector& echo) const;
    std::vector<static_run> merge_static(const std::vector<reflector>& still, int channel) const;
    void fluctuate(path& echo);
    void add_path(path& echo);

    double d_samp_rate, d_center_freq, d_spacing;
    uint64_t d_seed, d_blocks = 0;
    bool d_moving;
    impaired_radio d_radio;

    double d_time_s = 0; // since the reflectors started
    std::vector<path> d_paths;
    // Of each part of each reflector: the cycles of Doppler so far.
    std::vector<std::vector<double>> d_cycles;
    std::vector<std::vector<static_run>> d_static; // by channel

    sample_history d_sent, d_radiated;
    int64_t d_next = 0, d_pushed = 0; // the next block's first sample, and the end of the real ones
    std::vector<cfloat> d_ones, d_turns;
    channel_blocks d_out;
};

} // namespace gr::radcom

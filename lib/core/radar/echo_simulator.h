#pragma once

#include <gnuradio/radcom/reflector.h>

#include "core/dsp/fft.h"

#include <cstdint>

namespace gr::radcom
{

// Makes echoes in blocks at fixed places in the stream, so that buffer sizes cannot matter.
class echo_simulator
{
public:
    static constexpr int block = 1024, max_delay = 1 << 18;
    static constexpr size_t max_reflectors = 4096;

    echo_simulator(double samp_rate, double center_freq, uint64_t seed, bool moving);

    void set_reflectors(const std::vector<reflector>& reflectors);
    void set_noise_power(double noise_power);

    // Forgets the samples pushed so far. The targets carry on from where they are.
    void begin_stream();
    size_t room() const;
    void push(const cfloat* samples, size_t count);
    // The next block's echo. Call it when there is no room, or to drain an input that has ended.
    std::vector<cfloat> next_block();

private:
    // A small generator whose whole state is its seed and position (SplitMix64).
    struct random_bits {
        using result_type = uint64_t;
        static constexpr uint64_t min() { return 0; }
        static constexpr uint64_t max() { return UINT64_MAX; }
        uint64_t operator()();
        uint64_t state;
    };
    struct path {
        reflector start;
        size_t index;
        // Negative once the reflector has passed the radar.
        double position_m;
        std::vector<cfloat> turns;
    };
    // Static reflectors whose taps overlap, as one filter.
    struct static_run {
        int first;
        std::vector<float> re, im;
    };

    double delay(double range_m) const;
    double doppler_cycles(double range_rate_mps) const;
    void merge_static(std::vector<reflector> reflectors);
    cdouble fluctuation(const path& echo) const;
    void add_path(path& echo, cfloat* out);

    double d_samp_rate, d_center_freq, d_noise_power = 0;
    uint64_t d_seed, d_blocks = 0;
    bool d_moving;
    random_bits d_bits;
    std::vector<path> d_paths;
    std::vector<double> d_cycles; // of each reflector's Doppler so far
    std::vector<static_run> d_static;
    std::vector<cfloat> d_ones, d_input;
    size_t d_start, d_filled = 0; // the next block's place in d_input, and samples from there on
};

} // namespace gr::radcom

#pragma once

#include "core/dsp/simd.h"
#include "core/dsp/splitmix.h"

#include <array>
#include <cstdint>

namespace gr::radcom
{

// Of two stations that share a period, each has the half that begins this many samples before its
// pulse. That is room for the radios' filters, and for the drift during a frame.
constexpr int half_guard = 16;

/*
 * Hides the half of each period that belongs to someone else, in one channel.
 *
 * Zeros would mislead every estimate of the noise, so the half is filled with what the receiver
 * gives when it hears nothing: the offset and the noise of the period's quietest part.
 */
class half_filler
{
public:
    half_filler(int period, uint64_t seed);

    // Takes the stream's next samples, before any of them is filled.
    void learn(const cfloat* samples, int count);
    void fill(cfloat* samples, int count);

private:
    // Between two stations' pulses and their echoes, only a few samples may be quiet.
    static constexpr int parts = 64;
    struct moments {
        cdouble sum;
        double power = 0;
        int count = 0;
    };

    int64_t place_of(int64_t look) const;
    void choose_quietest();

    const int d_period, d_part_length;
    splitmix64 d_random;
    int64_t d_samples = 0, d_looks = 0;
    std::array<moments, parts> d_parts{};
    cfloat d_offset;
    float d_deviation = 0;
};

} // namespace gr::radcom

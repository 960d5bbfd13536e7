#pragma once

#include "core/dsp/fft.h"
#include "core/radar/geometry.h"
#include "core/radar/interval_result.h"

#include <optional>

namespace gr::radcom
{

// The part of a spectrogram that one interval adds.
struct spectrogram_part {
    std::vector<double> time_s, doppler_hz;
    // [time][Doppler], in the map's units.
    std::vector<float> power;
    // The first channel's echo around each time, with its static part.
    std::vector<cfloat> echo;
};

// A sliding spectrum of the slow-time signal at one delay, one interval long.
class micro_doppler
{
public:
    // With `notched`, the profiles have lost each interval's mean.
    micro_doppler(const geometry& layout, int channels, bool notched);

    // Windows reach back into the last interval, if this one follows it.
    spectrogram_part add(const slow_time_profiles& profiles, double delay, uint64_t first_sample);
    void forget() { d_next_sample.reset(); }

private:
    cfloat drift(const slow_time_profiles& profiles, int channel, double delay);
    const cfloat* spectrum(const cfloat* signal, int first, cfloat seam);
    cfloat seam(const cfloat* signal);

    geometry d_layout;
    int d_channels;
    bool d_notched;
    batch_fft d_fft;
    std::vector<float> d_window;
    // Of a unit seam in the middle of the window.
    std::vector<cfloat> d_seam_spectrum;
    // For each channel, the pulses of the last interval and then of this one.
    std::vector<std::vector<cfloat>> d_signal;
    cfloat d_still[2];
    // For each channel, the delay of a steady path and its size when first seen.
    std::vector<std::optional<std::pair<int, float>>> d_references;
    std::optional<uint64_t> d_next_sample;
};

} // namespace gr::radcom

// Finding the transmitter's own signal in what the receiver hears.
#pragma once

#include "core/dsp/sliding_correlator.h"
#include "core/radio/kernels.h"

#include <array>
#include <optional>

namespace gr::radcom
{

// Reads a stream between its samples.
class sample_shifter
{
public:
    static constexpr int taps = shift_taps;
    static constexpr int before = taps / 2 - 1;

    explicit sample_shifter(double fraction = 0);

    // out[i] is the input at i + before + fraction. It reads count + taps - 1 samples.
    void apply(const cfloat* in, int count, cfloat* out) const;

private:
    std::array<float, taps> d_taps;
};

struct direct_path {
    double lag;
    double snr;       // of the whole measurement, as a power ratio
    double dominance; // per sample, in the cleanest part
};

// Measures the lag of the strongest path, provided that it is clear of the noise and steady.
class path_meter
{
public:
    // The lags tried are -early to late.
    static constexpr int early = 32, late = 4096;
    static constexpr int margin = early + sample_shifter::taps;
    // At this SNR the default waveform's lag has a standard deviation of 0.04 samples.
    static constexpr double least_snr = 400;

    explicit path_meter(int period);

    int sent_length() const { return d_correlator.length(); }
    // The measurement is judged steady by its parts, which are whole pulses.
    int part_length() const;
    int received_length() const { return sent_length() + late + 2 * margin; }

    // received[margin] is at lag 0 from sent[0].
    std::optional<direct_path> measure(const cfloat* sent, const cfloat* received);

private:
    sliding_correlator d_correlator;
    std::vector<cfloat> d_shifted;
};

} // namespace gr::radcom

#pragma once

#include "core/link/channel_tracker.h"
#include "core/link/pulse_reader.h"
#include "core/waveform/modulator.h"

namespace gr::radcom
{

// The stretch of samples around a pulse in which its echoes are equalised, and its spectrum.
//
// The channel has taps() taps a sample apart, of which number `place` is at the aligned delay.
// Where they fit in the gap, the window is the pulse and its echoes, and their convolution is
// circular. Where they do not, pulses overlap, and the window takes in lead() samples before the
// pulse too.
class echo_window
{
public:
    echo_window(const waveform& shape, int period);

    // 51 us at 20 MS/s, or a path that is 15 km longer.
    static constexpr int max_taps = 1024;
    // The number of taps for this gap, and a window's transform size.
    static int taps_for(const waveform& shape, int period);
    static int64_t bins_for(const waveform& shape, int period);

    int taps() const { return d_taps; }
    int lead() const { return d_lead; }
    int length() const { return d_length; }
    int bins() const { return d_bins; }
    // The window's first sample, counted from the pulse's start.
    int first_sample(int place) const { return -place - d_lead; }

    // 1 among the tones and else 0, and cycles per sample from their centre; both halves alike.
    const aligned_vector<cfloat>& band() const { return d_band; }
    const aligned_vector<cfloat>& frequencies() const { return d_frequencies; }
    int band_bins() const { return d_band_bins; }
    // The share of a pulse's energy that lies in the band.
    float band_share() const { return d_band_share; }
    const std::vector<tap_coupling>& couplings() const { return d_couplings; }

    // Both fill length() samples.
    void read(const sample_history& history, int antenna, const alignment& where, int place,
              cfloat* out);
    // Pulse number `pulse` of a train as it comes through tap `place`, with its neighbours among
    // the `count` symbols.
    void render(const uint8_t* symbols, int count, int pulse, int place, cfloat* out) const;

private:
    waveform d_shape;
    int d_period, d_taps, d_lead, d_length, d_bins, d_band_bins = 0;
    float d_band_share = 0;
    pulse_reader d_reader;
    modulator d_modulator;
    aligned_vector<cfloat> d_band, d_frequencies;
    std::vector<tap_coupling> d_couplings;
};

} // namespace gr::radcom

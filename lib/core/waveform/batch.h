// The blocks' kernels over whole arrays, for the NumPy calls.
#pragma once

#include "core/dsp/simd.h"

#include <gnuradio/radcom/waveform.h>

#include <cstddef>
#include <vector>

namespace gr::radcom
{

// Packs one pulse's tones and phase digits, refusing what is no pulse of this waveform.
class mapping;
void pack_symbol(const waveform& shape, const mapping& mapper, const int64_t* permutation,
                 const int64_t* phases, uint8_t* symbol);

void modulate_pulses(const waveform& shape, const int64_t* permutations, const int64_t* phases,
                     size_t pulses, cfloat* samples);

// h[antenna][pulse][tone] by its strides in items; a stride of 0 repeats along that axis.
struct channel_view {
    const cfloat* gains;
    ptrdiff_t antenna_stride, pulse_stride, tone_stride;
};

// For both, `samples` is [antenna][pulse][sample]. The cells are h^H r, [pulse][subpulse][tone].
void correlate_pulses(const waveform& shape, const cfloat* samples, int antennas, size_t pulses,
                      const channel_view& channel, cfloat* cells);
void demodulate_pulses(const waveform& shape, const cfloat* samples, int antennas, size_t pulses,
                       const channel_view& channel, int32_t* permutations, int32_t* phases);

} // namespace gr::radcom

#include "core/waveform/batch.h"

#include "core/dsp/checks.h"
#include "core/waveform/correlator.h"
#include "core/waveform/decision.h"
#include "core/waveform/mapping.h"
#include "core/waveform/modulator.h"

#include <algorithm>

namespace gr::radcom
{

void pack_symbol(const waveform& shape, const mapping& mapper, const int64_t* permutation,
                 const int64_t* phases, uint8_t* symbol)
{
    const int tones = shape.tones();
    for (int subpulse = 0; subpulse < tones; ++subpulse) {
        symbol[subpulse] =
            in_range("each tone of a permutation", permutation[subpulse], 0, tones - 1);
        symbol[tones + subpulse] =
            in_range("each digit of phases", phases[subpulse], 0, shape.psk_order() - 1);
    }
    require(mapper.is_pulse(symbol), shape.permute()
                                         ? "a permutation must use every tone once"
                                         : "without permute, the permutation must be ascending");
}

void modulate_pulses(const waveform& shape, const int64_t* permutations, const int64_t* phases,
                     size_t pulses, cfloat* samples)
{
    const mapping mapper(shape);
    const modulator pulse_source(shape);
    const int tones = shape.tones(), length = shape.samples_per_pulse();
    std::vector<uint8_t> symbol(shape.bytes_per_symbol());
    for (size_t pulse = 0; pulse < pulses; ++pulse) {
        pack_symbol(shape, mapper, permutations + pulse * tones, phases + pulse * tones,
                    symbol.data());
        pulse_source.render(symbol.data(), 1, 0, length, samples + pulse * length);
    }
}

void demodulate_pulses(const waveform& shape, const cfloat* samples, int antennas, size_t pulses,
                       const channel_view& channel, int32_t* permutations, int32_t* phases)
{
    correlator bank(shape);
    decider detector(shape);
    const int tones = shape.tones(), length = shape.samples_per_pulse(),
              size = shape.bytes_per_symbol();
    const size_t area = tones * tones, group = detector.group_size();
    std::vector<cfloat> weights(in_range("antennas", antennas, 1, max_antennas) * tones);
    aligned_vector<cfloat> cells(group * area);
    std::vector<uint8_t> symbols(group * size);
    for (size_t first = 0; first < pulses; first += group) {
        const size_t count = std::min(group, pulses - first);
        for (size_t pulse = first; pulse < first + count; ++pulse)
            for (int antenna = 0; antenna < antennas; ++antenna) {
                cfloat* weight = &weights[antenna * tones];
                if (pulse == 0 || channel.pulse_stride != 0) {
                    const cfloat* gains = channel.gains + antenna * channel.antenna_stride +
                                          ptrdiff_t(pulse) * channel.pulse_stride;
                    for (int tone = 0; tone < tones; ++tone)
                        weight[tone] = std::conj(gains[tone * channel.tone_stride]);
                }
                bank.correlate(samples + (antenna * pulses + pulse) * length, weight, antenna > 0,
                               &cells[(pulse - first) * area]);
            }
        detector.decide(cells.data(), count, symbols.data());
        RADCOM_SIMD(split_symbols)(symbols.data(), tones, count, permutations + first * tones,
                                   phases + first * tones);
    }
}

} // namespace gr::radcom

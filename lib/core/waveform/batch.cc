#include "core/waveform/batch.h"

#include "core/dsp/checks.h"
#include "core/waveform/correlator.h"
#include "core/waveform/decision.h"
#include "core/waveform/mapping.h"
#include "core/waveform/modulator.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

// Goes through the pulses in order, combining the antennas.
class array_correlator
{
public:
    array_correlator(const waveform& shape, const cfloat* samples, int antennas, size_t pulses,
                     const channel_view& channel)
        : d_bank(shape), d_tones(shape.tones()), d_length(shape.samples_per_pulse()),
          d_antennas(in_range("antennas", antennas, 1, max_antennas)), d_samples(samples),
          d_pulses(pulses), d_channel(channel), d_weights(antennas * d_tones)
    {
    }

    void next(size_t count, cfloat* cells)
    {
        for (; count > 0; --count, ++d_pulse, cells += d_tones * d_tones)
            for (int antenna = 0; antenna < d_antennas; ++antenna) {
                cfloat* weights = &d_weights[antenna * d_tones];
                if (d_pulse == 0 || d_channel.pulse_stride != 0) {
                    const cfloat* gains = d_channel.gains + antenna * d_channel.antenna_stride +
                                          ptrdiff_t(d_pulse) * d_channel.pulse_stride;
                    for (int tone = 0; tone < d_tones; ++tone)
                        weights[tone] = std::conj(gains[tone * d_channel.tone_stride]);
                }
                d_bank.correlate(d_samples + (antenna * d_pulses + d_pulse) * d_length, weights,
                                 antenna > 0, cells);
            }
    }

private:
    correlator d_bank;
    int d_tones, d_length, d_antennas;
    const cfloat* d_samples;
    size_t d_pulses, d_pulse = 0;
    channel_view d_channel;
    std::vector<cfloat> d_weights;
};

} // namespace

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

void correlate_pulses(const waveform& shape, const cfloat* samples, int antennas, size_t pulses,
                      const channel_view& channel, cfloat* cells)
{
    array_correlator(shape, samples, antennas, pulses, channel).next(pulses, cells);
}

void demodulate_pulses(const waveform& shape, const cfloat* samples, int antennas, size_t pulses,
                       const channel_view& channel, int32_t* permutations, int32_t* phases)
{
    array_correlator bank(shape, samples, antennas, pulses, channel);
    decider detector(shape);
    const size_t tones = shape.tones(), group = detector.group_size();
    aligned_vector<cfloat> cells(group * tones * tones);
    std::vector<uint8_t> symbols(group * shape.bytes_per_symbol());
    for (size_t first = 0; first < pulses; first += group) {
        const size_t count = std::min(group, pulses - first);
        bank.next(count, cells.data());
        detector.decide(cells.data(), count, symbols.data());
        RADCOM_SIMD(split_symbols)(symbols.data(), tones, count, permutations + first * tones,
                                   phases + first * tones);
    }
}

} // namespace gr::radcom

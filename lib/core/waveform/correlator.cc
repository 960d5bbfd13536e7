#include "core/waveform/correlator.h"

#include "core/dsp/checks.h"

#include <cmath>

namespace gr::radcom
{

correlator::correlator(const waveform& shape) : d_shape(shape)
{
    const int tones = shape.tones(), length = shape.samples_per_subpulse();
    const bool direct = tones <= max_direct_tones;
    // The FFT wants the first tone at zero, which puts every tone on a bin.
    const double origin =
        direct ? 0.5 * (shape.first_tone() + shape.tone_frequency(tones - 1)) : shape.first_tone();
    for (int k = 0; k < length && (origin != 0 || !direct); ++k)
        d_shift.push_back(phasor(-origin * k / length) / float(direct ? 1 : length));
    if (!direct) {
        d_fft = std::make_unique<batch_fft>(length, tones, true);
        return;
    }

    const auto basis = [&](int tone, double k) {
        return phasor((origin - shape.tone_frequency(tone)) * k / length);
    };
    const int stride = padded(tones), half = (length + 1) / 2;
    const double centre = 0.5 * (length - 1);
    d_table.resize(2 * half * stride);
    for (int k = 0; k < half; ++k)
        for (int tone = 0; tone < stride / 2; ++tone) {
            // The middle sample of an odd length is its own mirror, and so is summed twice.
            const cfloat value = k == centre ? 0.5f : basis(tone, k - centre);
            float* const pair = &d_table[2 * (k * stride + tone)];
            pair[0] = pair[1] = value.real();
            pair[stride] = value.imag();
            pair[stride + 1] = -value.imag();
        }
    d_centres.resize(padded(2 * tones) / 2);
    for (int tone = 0; tone < tones; ++tone)
        d_centres[tone] = basis(tone, centre) / float(length);
    d_scratch.resize(2 * subpulses_at_once * (length / 2 + max_lanes));
    d_shifted.resize(tones * d_shift.size());
}

void correlator::correlate(const cfloat* pulse, const cfloat* weights, bool add, cfloat* out)
{
    const int tones = d_shape.tones(), length = d_shape.samples_per_subpulse();
    if (!d_shift.empty()) {
        cfloat* shifted = d_fft ? d_fft->input() : d_shifted.data();
        for (int start = 0; start < tones * length; start += length)
            RADCOM_SIMD(weigh_bins)(pulse + start, 1, d_shift.data(), length, false,
                                    shifted + start);
        pulse = shifted;
    }
    if (!d_fft) {
        const tone_table table{tones, length, d_table.data(), d_centres.data(), d_scratch.data()};
        return RADCOM_SIMD(correlate_centred)(table, pulse, weights, add, out);
    }
    d_fft->execute();
    for (int subpulse = 0; subpulse < tones; ++subpulse)
        RADCOM_SIMD(weigh_bins)(d_fft->output() + subpulse * length, d_shape.tone_step(), weights,
                                tones, add, out + subpulse * tones);
}

std::vector<cfloat> combining_weights(const waveform& shape, int antennas,
                                      const std::vector<cfloat>& channel)
{
    const size_t cells = in_range("antennas", antennas, 1, max_antennas) * shape.tones();
    std::vector<cfloat> weights(cells, 1.0f);
    if (channel.empty())
        return weights;
    require(channel.size() == size_t(antennas) || channel.size() == cells, "channel needs ",
            antennas, " values (one per antenna) or ", cells, " (per antenna and tone), not ",
            channel.size());
    for (size_t cell = 0; cell < cells; ++cell) {
        const cfloat gain = channel[channel.size() == cells ? cell : cell / shape.tones()];
        require(std::isfinite(gain.real()) && std::isfinite(gain.imag()), "channel must be finite");
        weights[cell] = std::conj(gain);
    }
    return weights;
}

} // namespace gr::radcom

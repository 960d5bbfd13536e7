#include "core/waveform/modulator.h"

#include <algorithm>
#include <stdexcept>

namespace gr::radcom
{

std::vector<cfloat> psk_points(int psk_order)
{
    std::vector<cfloat> points;
    for (int digit = 0; digit < psk_order; ++digit)
        points.emplace_back(std::polar(1.0, two_pi * digit / psk_order));
    return points;
}

modulator::modulator(const waveform& shape)
    : d_shape(shape), d_points(psk_points(shape.psk_order()))
{
    const int length = shape.samples_per_subpulse();
    for (int tone = 0; tone < shape.tones(); ++tone)
        for (int k = 0; k < length; ++k)
            d_subpulses.push_back(phasor(shape.tone_frequency(tone) * k / length));
}

void modulator::render(const uint8_t* symbol, float amplitude, int first, int count,
                       cfloat* out) const
{
    const int length = d_shape.samples_per_subpulse(), tones = d_shape.tones();
    const auto scale = RADCOM_SIMD(scale_samples);
    for (int subpulse = first / length, k = first % length; count > 0; ++subpulse, k = 0) {
        const int tone = symbol[subpulse], phase = symbol[tones + subpulse];
        if (tone >= tones || phase >= d_shape.psk_order())
            throw std::invalid_argument("a symbol has a tone or phase beyond this waveform's");
        const int run = std::min(count, length - k);
        scale(&d_subpulses[tone * length + k], amplitude * d_points[phase], run, out);
        out += run;
        count -= run;
    }
}

} // namespace gr::radcom

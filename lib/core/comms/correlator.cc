#include "core/comms/correlator.h"

#include "core/checks.h"

#include <cmath>

namespace gr::radcom
{
namespace
{

// Beyond this many tones an FFT per subpulse takes less time than a product with every tone.
constexpr int max_direct_tones = 24;

} // namespace

correlator::correlator(const waveform& shape) : d_shape(shape)
{
    const int tones = shape.tones(), length = shape.samples_per_subpulse();
    const auto basis = [&](int tone, double k) {
        return phasor(-shape.tone_frequency(tone) * k / length);
    };
    if (tones > max_direct_tones) {
        d_fft = std::make_unique<batch_fft>(length, tones, true);
        for (int k = 0; k < length; ++k)
            d_shift.push_back(basis(0, k) / float(length));
        return;
    }
    const int stride = padded(2 * tones), half = (length + 1) / 2;
    const double centre = 0.5 * (length - 1);
    d_table.resize(2 * stride * half);
    for (int k = 0; k < half; ++k)
        for (int lane = 0; lane < 2 * tones; ++lane) {
            // The middle sample of an odd length is its own mirror, and so is summed twice.
            const cfloat value = k == centre ? 0.5f : basis(lane / 2, k - centre);
            d_table[2 * k * stride + lane] = value.real();
            d_table[(2 * k + 1) * stride + lane] = value.imag();
        }
    d_centres.resize(stride / 2);
    for (int tone = 0; tone < tones; ++tone)
        d_centres[tone] = basis(tone, centre) / float(length);
    d_scratch.resize(2 * subpulses_at_once * (length / 2 + max_lanes));
}

void correlator::correlate(const cfloat* pulse, const cfloat* weights, bool add, cfloat* out)
{
    const int tones = d_shape.tones(), length = d_shape.samples_per_subpulse();
    if (!d_fft) {
        const tone_table table{tones,          length,           padded(2 * tones),
                               d_table.data(), d_centres.data(), d_scratch.data()};
        return RADCOM_SIMD(correlate_directly)(table, pulse, weights, add, out);
    }
    // Shifting the first tone to zero puts every tone on a bin.
    const auto weigh = RADCOM_SIMD(weigh_bins);
    for (int start = 0; start < tones * length; start += length)
        weigh(pulse + start, 1, d_shift.data(), length, false, d_fft->input() + start);
    d_fft->execute();
    for (int subpulse = 0; subpulse < tones; ++subpulse)
        weigh(d_fft->output() + subpulse * length, d_shape.tone_step(), weights, tones, add,
              out + subpulse * tones);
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

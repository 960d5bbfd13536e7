#include "core/link/echo_equaliser.h"

#include "core/link/equaliser_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::radcom
{
namespace
{

// Of a subpulse's energy, the share within half a cycle per subpulse of its tone.
constexpr float main_lobe_share = 0.77f;
// The decider takes the cells' errors to be independent, which those from a deep notch are far
// from being. It does best when the equaliser leaves more of the notch in than MMSE would.
constexpr float noise_margin = 8.0f;
// The channel's own error makes a cell less sure than its noise says.
constexpr float phase_confidence = 0.7f;
// A phase that is this far ahead of the next in log-likelihood is certain.
constexpr float certain_lead = 6;

} // namespace

echo_equaliser::echo_equaliser(const waveform& shape, int period, int antennas)
    : d_shape(shape), d_period(period), d_window(shape, period), d_correlator(shape),
      d_taps(d_window.bins(), 1, true), d_sent(d_window.bins(), 1, true),
      d_equalised(d_window.bins(), 1, false), d_inverse(d_window.bins(), 1, false),
      d_pulse(d_equalised.output() + d_window.lead()), d_antennas(antennas),
      d_mean_square_error(d_window.bins()), d_cells(shape.tones() * shape.tones()),
      d_points(psk_points(shape.psk_order())), d_weights(shape.tones()), d_errors(antennas)
{
    for (antenna_state& each : d_antennas) {
        each.received = std::make_unique<batch_fft>(d_window.bins(), 1, true);
        each.tap_errors.resize(padded(d_window.taps()));
    }
    for (int tone = 0; tone < shape.tones(); ++tone)
        d_first_bins.push_back(std::lround(
            std::remainder((shape.tone_frequency(tone) - 0.5) / shape.samples_per_subpulse(), 1.0) *
            d_window.bins()));
}

void echo_equaliser::start(int place)
{
    d_place = place;
    d_symbols.clear();
    for (antenna_state& each : d_antennas)
        each.channel.assign(d_window.bins(), 0);
}

const cfloat* echo_equaliser::equalise(const sample_history& history, const alignment& where,
                                       const channel_tracker& channel)
{
    const int bins = d_window.bins(), tones = d_shape.tones();
    d_motion = {};
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna) {
        antenna_state& each = d_antennas[antenna];
        std::copy_n(channel.taps(antenna), d_window.taps(), d_taps.input());
        d_taps.execute();
        RADCOM_SIMD(replace_spectrum)(d_taps.output(), d_window.band().data(),
                                      d_window.frequencies().data(), bins, each.channel.data(),
                                      &d_motion);
        d_window.read(history, antenna, where, d_place, each.received->input());
        each.received->execute();
        // A sample's noise is N0 / E times L S, and the pulses fill L / S of the spectrum.
        RADCOM_SIMD(match_spectrum)(each.received->output(), each.channel.data(),
                                    1 / (noise_margin * channel.noise(antenna) * tones * tones),
                                    bins, antenna > 0, d_equalised.input(),
                                    d_mean_square_error.data());
    }
    RADCOM_SIMD(apply_mmse)(bins, 1.0f / bins, d_equalised.input(), d_mean_square_error.data());
    d_equalised.execute();
    weigh_tones();
    d_correlator.correlate(d_pulse, d_weights.data(), false, d_cells.data());
    return d_cells.data();
}

void echo_equaliser::weigh_tones()
{
    const int tones = d_shape.tones(), bins = d_window.bins();
    const int width = bins / d_shape.samples_per_subpulse();
    std::fill(d_weights.begin(), d_weights.end(), 0);
    // Tones within bins, so that the sums do not wait for each other.
    for (int bin = 0; bin < width; ++bin)
        for (int tone = 0; tone < tones; ++tone)
            d_weights[tone] += d_mean_square_error[(d_first_bins[tone] + bin) & (bins - 1)];
    const float mean = std::accumulate(d_weights.begin(), d_weights.end(), cfloat{}).real() / tones;
    for (cfloat& weight : d_weights)
        weight = noise_margin * tones * width /
                 (main_lobe_share * weight.real() + (1 - main_lobe_share) * mean + 1e-20f);
}

float echo_equaliser::cell_size(int tone) const
{
    return d_weights[tone].real() - noise_margin * d_shape.tones();
}

// The antennas are combined already, so the first has it all.
void echo_equaliser::share(int antenna, cfloat* samples, cfloat* gains) const
{
    if (antenna > 0) {
        std::fill_n(samples, d_shape.samples_per_pulse(), cfloat{});
        std::fill_n(gains, d_shape.tones(), cfloat{});
        return;
    }
    std::copy_n(d_pulse, d_shape.samples_per_pulse(), samples);
    const float total = std::accumulate(d_weights.begin(), d_weights.end(), cfloat{}).real();
    for (int tone = 0; tone < d_shape.tones(); ++tone)
        gains[tone] = d_weights[tone] * (d_shape.tones() / total);
}

// Puts each doubtful subpulse's expected value in place of its decided one. A tone that is in a
// fade then teaches little, where its wrong decisions would lead the taps astray.
void echo_equaliser::soften(const uint8_t* symbol)
{
    const int tones = d_shape.tones(), length = d_shape.samples_per_subpulse();
    if (d_points.size() == 1)
        return;
    const cfloat next = d_points[1];
    for (int subpulse = 0; subpulse < tones; ++subpulse) {
        const cfloat cell = 2 * phase_confidence * d_cells[subpulse * tones + symbol[subpulse]] *
                            std::conj(d_points[symbol[tones + subpulse]]);
        const float lead = cell.real() * (1 - next.real()) - std::abs(cell.imag()) * next.imag();
        if (!(lead < certain_lead && std::isfinite(lead)))
            continue;
        cfloat mean = 0;
        float total = 0;
        for (const cfloat point : d_points) {
            const float odds = std::exp(std::min((cell * std::conj(point) - cell).real(), 0.0f));
            mean += odds * point;
            total += odds;
        }
        cfloat* const samples = d_sent.input() + d_window.lead() + subpulse * length;
        RADCOM_SIMD(scale_samples)(samples, mean / total, length, samples);
    }
}

// Where pulses overlap, only one period of the window is free of those not yet decided and of those
// that began before it. The rest becomes what was foretold, and so leaves no residual.
void echo_equaliser::hide_unknown_pulses(antenna_state& antenna)
{
    const int bins = d_window.bins(), first = d_window.lead();
    RADCOM_SIMD(weigh_bins)(antenna.channel.data(), 1, d_sent.output(), bins, false,
                            d_inverse.input());
    d_inverse.execute();
    cfloat* const window = antenna.received->input();
    const auto foretell = [&](int from, int to) {
        RADCOM_SIMD(scale_samples)(d_inverse.output() + from, 1.0f / bins, to - from,
                                   window + from);
    };
    foretell(0, first);
    foretell(first + d_period, bins);
    antenna.received->execute();
    std::fill(window + d_window.length(), window + bins, cfloat{});
}

const pulse_error* echo_equaliser::compare(const uint8_t* symbol, bool known)
{
    const int bins = d_window.bins(), length = d_shape.samples_per_pulse();
    const int size = d_shape.bytes_per_symbol(), lead = d_window.lead();
    if (int(d_symbols.size()) > (lead + d_period - 1) / d_period * size)
        d_symbols.erase(d_symbols.begin(), d_symbols.begin() + size);
    d_symbols.insert(d_symbols.end(), symbol, symbol + size);
    const int count = d_symbols.size() / size;
    d_window.render(d_symbols.data(), count, count - 1, 0, d_sent.input());
    if (!known)
        soften(symbol);
    d_sent.execute();

    const float scale = 1.0f / (float(bins) * length), to_energy = scale / d_window.band_share();
    const float observed = lead ? d_period : d_window.length();
    // The lead holds earlier pulses, whose energy is in the model but not among those samples.
    const float earlier = std::max(0, lead - (d_period - length));
    const float freedom = std::max(observed * d_window.band_bins() / bins - 1, 1.0f);
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna) {
        antenna_state& each = d_antennas[antenna];
        if (lead)
            hide_unknown_pulses(each);
        const residual_sums sums = RADCOM_SIMD(correlate_residual)(
            each.received->output(), each.channel.data(), d_sent.output(), d_window.band().data(),
            bins, scale, d_inverse.input());
        d_inverse.execute();
        std::copy_n(d_inverse.output(), d_window.taps(), each.tap_errors.begin());

        const float model = sums.model * length / (length + earlier) + 1e-20f;
        const float noise =
            std::max(sums.residual - float(std::norm(cdouble(sums.overlap)) / model), 0.0f);
        d_errors[antenna] = {each.tap_errors.data(), model * to_energy, sums.overlap * to_energy,
                             noise * scale / freedom, freedom};
    }
    return d_errors.data();
}

} // namespace gr::radcom

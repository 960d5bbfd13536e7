#include "core/link/echo_survey.h"

#include "core/link/equaliser.h"
#include "core/link/equaliser_kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::radcom
{
namespace
{

// Of the preamble's mean density in the band. It limits the noise from where the pulses are weak.
constexpr double loading = 0.1;
// In variances. Noise passes the first in one preamble of 1,000; the second is for a mean of three.
constexpr double echo_significance = 12.0;
constexpr double tap_significance = 3.0;
// Each takes nine tenths out of the loading's bias.
constexpr int refinements = 2;
// Taps to spare at the window's ends, for a path between two samples.
constexpr int edge_taps = 4;
// Over the path that was found. Beyond it, that path is rounding or noise.
constexpr float strongest_echo = 1e4f;
// So slight that an echo 27 dB down counts for more.
constexpr float centring = 0.002f;

} // namespace

echo_survey::echo_survey(const waveform& shape, int period, int antennas,
                         const byte_string& preamble)
    : d_window(shape, period), d_period(period), d_pulse_length(shape.samples_per_pulse()),
      d_pulses(preamble.size() / shape.bytes_per_symbol()), d_tolerable_echo(tolerable_echo(shape)),
      d_forward(d_window.bins(), 1, true), d_inverse(d_window.bins(), 1, false),
      d_scratch(d_window.bins()), d_sent_power(d_window.bins()), d_antennas(antennas)
{
    const int bins = d_window.bins();
    // Taken through the middle tap and back, so that a single path fits to the window's very ends.
    transform_one_tap(d_window.taps() / 2);
    d_scratch.assign(d_forward.output(), d_forward.output() + bins);
    for (int pulse = 0; pulse < d_pulses; ++pulse) {
        d_window.render(preamble.data(), d_pulses, pulse, d_window.taps() / 2, d_forward.input());
        d_forward.execute();
        for (int bin = 0; bin < bins; ++bin) {
            d_sent.push_back(d_forward.output()[bin] * std::conj(d_scratch[bin]));
            d_sent_power[bin] += std::norm(d_sent.back());
        }
    }
    for (int bin = 0; bin < bins; ++bin)
        d_band_power += d_window.band()[bin].real() * d_sent_power[bin];

    // The filter for the band alone gives a path's amplitude at its peak.
    double peak = 0;
    for (int bin = 0; bin < bins; ++bin) {
        const float inverse =
            1 / (d_sent_power[bin] + loading * d_band_power / d_window.band_bins());
        d_wide_filter.push_back(inverse / bins);
        d_band_filter.push_back(inverse * d_window.band()[bin].real());
        peak += d_band_filter[bin] * d_sent_power[bin];
    }
    // Where windows overlap, the same noise comes in more than once.
    const double repeats = std::max(double(d_window.length()) / period, 1.0);
    for (int bin = 0; bin < bins; ++bin) {
        d_band_filter[bin] /= peak;
        d_band_noise_gain += repeats * std::norm(d_band_filter[bin]) * d_sent_power[bin];
        d_wide_noise_gain += repeats * std::norm(d_wide_filter[bin]) * d_sent_power[bin];
    }
    for (antenna_state& each : d_antennas)
        each.matched.resize(bins);
}

void echo_survey::transform_one_tap(int place)
{
    std::fill_n(d_forward.input(), d_window.bins(), cfloat{});
    d_forward.input()[place] = 1;
    d_forward.execute();
}

void echo_survey::transform_taps(const cfloat* taps)
{
    std::fill(std::copy_n(taps, d_window.taps(), d_forward.input()),
              d_forward.input() + d_window.bins(), cfloat{});
    d_forward.execute();
}

// The noise is what no channel explains: the scatter of the pulses about each bin's best gain.
// Returns its mean as N0 / E.
double echo_survey::measure(const sample_history& history, const alignment& first, int place)
{
    const int bins = d_window.bins();
    std::fill(d_forward.input() + d_window.length(), d_forward.input() + bins, cfloat{});
    double noise = 0;
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna) {
        antenna_state& each = d_antennas[antenna];
        alignment where = first;
        for (int pulse = 0; pulse < d_pulses; ++pulse, where.next_pulse(d_period)) {
            d_window.read(history, antenna, where, place, d_forward.input());
            d_forward.execute();
            // With the two exchanged, this sums conj(Y) X and |Y|^2.
            RADCOM_SIMD(match_spectrum)(&d_sent[size_t(pulse) * bins], d_forward.output(), 1, bins,
                                        pulse > 0, each.matched.data(), d_scratch.data());
        }
        double scatter = 0;
        for (int bin = 0; bin < bins; ++bin) {
            each.matched[bin] = std::conj(each.matched[bin]);
            if (d_band_filter[bin] > 0)
                scatter += d_scratch[bin].real() -
                           std::norm(cdouble(each.matched[bin])) / (d_sent_power[bin] + 1e-9);
        }
        each.noise = std::max(scatter, 0.0) / ((d_pulses - 1) * d_window.band_bins());
        noise += each.noise / d_antennas.size();
    }
    return noise / d_window.length() / d_pulse_length;
}

// Around the middle tap, a window misses the far end of a long gap. An echo from there falls into
// the next pulse's window as noise, which the pulses themselves do not have. Returns the place.
int echo_survey::measure_quietest(const sample_history& history, const acquired_frame& frame)
{
    const int taps = d_window.taps();
    int best = taps / 2;
    double least = measure(history, frame.where, best);
    if (d_window.lead() || taps <= d_pulse_length || !(least > 2 * frame.noise))
        return best;
    for (const int place : {edge_taps, taps - edge_taps})
        if (const double noise = measure(history, frame.where, place); noise < least)
            least = noise, best = place;
    measure(history, frame.where, best);
    return best;
}

// The impulse response of what the channel with this spectrum leaves.
const cfloat* echo_survey::unexplained(const antenna_state& antenna, const cfloat* channel,
                                       const std::vector<float>& filter)
{
    for (int bin = 0; bin < d_window.bins(); ++bin)
        d_inverse.input()[bin] =
            (antenna.matched[bin] - channel[bin] * d_sent_power[bin]) * filter[bin];
    d_inverse.execute();
    return d_inverse.output();
}

// Summed over the antennas: at each tap the power of the echoes that stand out, and last the main
// path's. The main path is at `place`.
std::vector<float> echo_survey::echo_powers(int place)
{
    const int bins = d_window.bins();
    // A path shows in as many taps as the band is narrower than the sample rate.
    const float per_tap = float(d_window.band_bins()) / bins;
    std::vector<float> powers(bins + 1);
    transform_one_tap(place);
    const cfloat* const main_path = d_forward.output();
    for (antenna_state& each : d_antennas) {
        cfloat sum = 0;
        for (int bin = 0; bin < bins; ++bin)
            if (d_band_filter[bin] > 0)
                sum += each.matched[bin] * std::conj(main_path[bin]);
        const cfloat gain = sum / float(d_band_power);
        RADCOM_SIMD(scale_samples)(main_path, gain, bins, d_scratch.data());
        const cfloat* echoes = unexplained(each, d_scratch.data(), d_band_filter);
        const float least = echo_significance * each.noise * d_band_noise_gain;
        for (int tap = 0; tap < bins; ++tap)
            if (const float power = std::norm(echoes[tap]); power > least)
                powers[tap] += per_tap * power;
        powers[bins] += std::norm(gain);
    }
    return powers;
}

// The place that keeps the most power among the taps, and of equals the one that centres it.
int echo_survey::best_place(const std::vector<float>& powers, int measured_place) const
{
    const int taps = d_window.taps(), bins = d_window.bins();
    std::vector<std::pair<int, float>> paths{{0, powers[bins]}};
    for (int tap = (taps - bins) / 2; tap < (taps + bins) / 2; ++tap)
        if (const float power = powers[tap & (bins - 1)]; power > 0)
            paths.emplace_back(tap - measured_place, power);
    int best = taps / 2;
    float most = 0;
    for (int place = edge_taps; place <= taps - edge_taps; place += edge_taps) {
        float kept = 0;
        for (const auto& [lag, power] : paths) {
            const int tap = place + lag;
            const float off_centre = 2.0f * tap / taps - 1;
            kept += power * std::clamp(std::min(tap + 1, taps - tap), 0, edge_taps) *
                    (1 - centring * off_centre * off_centre);
        }
        if (kept > most)
            most = kept, best = place;
    }
    return best;
}

// Iterated shrinkage: each round adds what is unexplained, and shrinks the weak taps as a Wiener
// filter would.
void echo_survey::fit_taps(const antenna_state& antenna, cfloat* taps)
{
    const int count = d_window.taps();
    const float least = tap_significance * antenna.noise * d_wide_noise_gain;
    std::vector<float> powers(count + 2);
    for (int round = 0; round <= refinements; ++round) {
        transform_taps(taps);
        const cfloat* more = unexplained(antenna, d_forward.output(), d_wide_filter);
        for (int tap = 0; tap < count; ++tap)
            powers[tap + 1] = std::norm(taps[tap] += more[tap]);
        for (int tap = 0; tap < count; ++tap) {
            const float power = (powers[tap] + powers[tap + 2]) / 4 + powers[tap + 1] / 2;
            taps[tap] *= power > least ? 1 - std::norm(least / power) : 0;
        }
    }
}

std::optional<surveyed_echoes> echo_survey::survey(const sample_history& history,
                                                   const acquired_frame& frame)
{
    const int taps = d_window.taps(), place = measure_quietest(history, frame);
    const std::vector<float> powers = echo_powers(place);
    if (!(std::accumulate(powers.begin(), powers.end() - 1, 0.0f) >
          d_tolerable_echo * powers.back()))
        return {};

    surveyed_echoes found{best_place(powers, place), std::vector<cfloat>(d_antennas.size() * taps),
                          0};
    measure(history, frame.where, found.place);
    for (size_t antenna = 0; antenna < d_antennas.size(); ++antenna) {
        fit_taps(d_antennas[antenna], &found.response[antenna * taps]);
        found.doubt += d_antennas[antenna].noise * d_wide_noise_gain / d_antennas.size();
    }
    const auto is_sane = [](cfloat tap) { return std::norm(tap) < strongest_echo; };
    if (!(found.doubt < 1 && std::all_of(found.response.begin(), found.response.end(), is_sane)))
        return {};
    return found;
}

} // namespace gr::radcom

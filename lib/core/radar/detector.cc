#include "core/radar/detector.h"

#include "core/dsp/checks.h"
#include "core/radar/field_cfar.h"
#include "core/dsp/fractional_delay.h"
#include "core/dsp/peak.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

using delay_interpolator = interpolator<48>;
constexpr int max_rounds = 4;
// Above this SNR (23 dB) a target's sidelobes reach the noise and can sway the CFAR.
constexpr double strong_snr = 200;
// The noise is taken to be within 100 dB of the strongest mover, and 120 dB of the whole echo.
constexpr double dynamic_range = 1e-10, rounding_range = 1e-12;
// A filter's distortion of a peak reaches this many resolution cells.
constexpr double shoulder_cells = 2.5;
// No fit is believed that is this much stronger than the highest peak.
constexpr double most_gain = 1e4;
// Errors below this share of the noise are ignored.
constexpr double negligible = 0.02;

} // namespace

detector::detector(echo_field& field, const std::string& method, double pfa, bool notched)
    : d_field(field), d_notched(notched), d_cfar(make_cfar(field, method)),
      d_scratch(2, field.layout.pulses)
{
    set_pfa(pfa);
}

void detector::check_pfa(double pfa) { in_range("pfa", pfa, 1e-30, 0.1); }

void detector::set_pfa(double pfa)
{
    check_pfa(pfa);
    d_cfar.set_pfa(pfa_per_cell(d_field, pfa));
}

const std::vector<point_target>& detector::detect()
{
    d_targets.clear();
    d_envelope.assign(d_field.lags + 1, 0);
    for (int lag = d_field.lags - 1; lag >= 0; lag--) {
        const double level = std::norm(d_field.autocorrelation[lag] / d_field.autocorrelation[0]);
        d_envelope[lag] = std::max(d_envelope[lag + 1], level);
    }
    d_noise = d_field.noise(0, d_field.searched);
    // Rounding errors that repeat add up as the whole echo does, to this much on the map.
    const double whole_echo = std::pow(d_field.layout.pulses, 2) * d_field.layout.pulse_length;
    d_least_noise = std::max(d_field.least_noise(), rounding_range * whole_echo);

    for (int round = 0; round < max_rounds; round++) {
        bool strong = false;
        for (const candidate& cell : candidates()) {
            if (d_targets.size() == max_targets) {
                d_dropped += round == 0;
                continue;
            }
            // A cell that lost half its power with a stronger target is judged in the next round.
            if (power_at(cell.row, cell.column) < std::max(cell.threshold, cell.power / 2) ||
                is_leftover(cell))
                continue;
            if (d_targets.empty())
                d_first_power = cell.power;
            point_target target{double(cell.row + echo_field::first_searched),
                                double(cell.column - d_field.layout.pulses / 2), 0, 0,
                                cell.threshold};
            fit(target);
            add(target, -1);
            d_targets.push_back(target);
            if (std::abs(target.bins) > 0.1)
                d_least_noise = std::max(d_least_noise, dynamic_range * target.power);
            if (target.power > strong_snr * d_noise)
                strong = true;
            settle(d_targets.size() - 1);
        }
        if (!strong)
            break;
    }

    finish();
    return d_targets;
}

// Gives back to the field what is no target after all, and measures the noise around the rest.
void detector::finish()
{
    // Refitting may have shown a target to be no more than the error in another's fit. A tenth of a
    // bin is spare, so that noise does not halve the detections at the slowest speed.
    const auto rejected = [&](const point_target& target) {
        return target.power < target.threshold / 4 ||
               (d_notched && std::abs(target.bins) < slowest_bins - 0.1);
    };
    for (point_target& target : d_targets) {
        const int row = std::lround(target.delay) - echo_field::first_searched;
        const int centre = std::clamp(row, 0, d_field.searched - 1);
        const int reach = std::max(2, 512 / d_field.layout.pulses);
        if (rejected(target))
            add(target, 1);
        else
            target.noise =
                std::max(d_field.noise(centre - reach, centre + reach + 1), d_least_noise);
    }
    d_targets.erase(std::remove_if(d_targets.begin(), d_targets.end(), rejected), d_targets.end());
    std::stable_sort(d_targets.begin(), d_targets.end(),
                     [](const auto& a, const auto& b) { return a.power > b.power; });
}

float detector::power_at(int row, int column)
{
    const int pulses = d_field.layout.pulses;
    if (row < 0 || row >= d_field.searched)
        return 0;
    return d_field.power(row)[(column % pulses + pulses) % pulses];
}

// The peaks that pass the CFAR, strongest first.
std::vector<detector::candidate> detector::candidates()
{
    const int pulses = d_field.layout.pulses, lobe = d_field.doppler.main_lobe();
    for (int row = 0; row < d_field.searched; row++) {
        const float* power = d_field.power(row);
        float* training = d_cfar.training_row(row);
        std::copy_n(power, pulses, training);
        // The notch would lower the threshold just where walkers are; fill it from the far side.
        if (d_notched && pulses >= 4 * lobe)
            for (int k = 1 - lobe; k < lobe; k++)
                training[pulses / 2 + k] = power[(pulses + k) % pulses];
    }
    // No threshold falls this far by chance, and it spares nearly every cell the full test.
    const float least_noise = std::max(d_least_noise, d_noise / 3);
    std::vector<candidate> found;
    for (const cfar::hit hit : d_cfar.detect(d_field.power(0), d_field.power_step(), least_noise)) {
        const float power = power_at(hit.delay, hit.doppler);
        bool peak = true;
        for (int i = 0; i < 9; i++)
            peak &= power >= power_at(hit.delay + i / 3 - 1, hit.doppler + i % 3 - 1);
        if (peak)
            found.push_back({hit.delay, hit.doppler, power, d_cfar.threshold(hit, least_noise)});
    }
    std::stable_sort(found.begin(), found.end(),
                     [](const auto& a, const auto& b) { return a.power > b.power; });
    return found;
}

double detector::range_envelope(double distance) const
{
    return d_envelope[std::clamp<int>(distance, 0, d_field.lags)];
}

// What any target may leave at its own Doppler, relative to its peak: a shoulder from the radio's
// filters, and the change that a Doppler shift makes to the sidelobes of pulses that are alike.
double detector::expected_sidelobe(const point_target& target, double distance, double bins) const
{
    const doppler_filter& doppler = d_field.doppler;
    const double cells = distance / d_field.layout.oversampling;
    const bool beside =
        cells <= shoulder_cells && std::abs(doppler.wrapped(bins)) < doppler.main_lobe();
    const double shoulder = beside ? 0.06 / std::max(cells * cells, 1.0) : 0;
    const double radians = two_pi * target.bins / d_field.layout.pulses;
    const double changed = d_field.structured ? std::min(radians * radians + 1e-3, 4.0) : 0;
    return shoulder +
           changed * doppler.spread(bins) * range_envelope(distance - d_field.layout.oversampling);
}

// No real echo is a perfect point: filters colour it and the target moves. What its fit leaves at
// its centre shows how far from perfect it is, and so how much it can leave around it.
bool detector::is_leftover(const candidate& cell)
{
    constexpr double margin = 4;
    const doppler_filter& doppler = d_field.doppler;
    const int centre_column = d_field.layout.pulses / 2;
    const double core_delays = d_field.layout.oversampling;
    const double core_bins = std::max<double>(doppler.main_lobe(), 1.5);
    const double power = power_at(cell.row, cell.column);
    for (const point_target& target : d_targets) {
        const double row = target.delay - echo_field::first_searched;
        const double column = target.bins + centre_column;
        const double distance = std::abs(cell.row - row), cells = distance / core_delays;
        if (cells <= 1 && std::abs(doppler.wrapped(cell.column - column)) < doppler.main_lobe())
            return true;
        if (target.power < strong_snr * d_noise)
            continue;
        const double along_doppler = doppler.spread(cell.column - column);
        if (power < target.power * expected_sidelobe(target, distance, cell.column - column))
            return true;
        const double along_delay = 1 / (cells * cells + 1e-9) + range_envelope(distance - 1);
        const double reach = margin * std::min(along_delay, 1.0) * along_doppler;
        if (power > reach * target.power)
            continue;
        const double half_width = core_delays * (cells > shoulder_cells ? 1.5 : 1);
        double leftover = 0;
        for (int i = std::ceil(row - half_width); i <= row + half_width; i++)
            for (int k = std::ceil(column - core_bins); k <= column + core_bins; k++)
                leftover = std::max<double>(leftover, power_at(i, k));
        // Amplitudes add: the leftover needs only a little noise on top to cross the threshold.
        const double possible = std::sqrt(reach * std::max(leftover - 4 * d_noise, 0.0));
        if (std::sqrt(power) < possible + std::sqrt(std::min(4 * d_noise, possible * possible)))
            return true;
    }
    return false;
}

// Maximum likelihood, one coordinate at a time; with data on the pulses they are uncoupled.
void detector::fit(point_target& target)
{
    doppler_filter& doppler = d_field.doppler;
    const pulse_rows& profiles = d_field.profiles;
    const int pulses = d_field.layout.pulses;
    const auto each_tap = [&](double delay, auto&& use) {
        const delay_interpolator taps(delay - echo_field::first_lag);
        for (int i = 0; i < int(taps.taps.size()); i++)
            if (taps.first + i >= 0 && taps.first + i < d_field.lags && taps.taps[i] != 0)
                use(taps.first + i, taps.taps[i]);
    };
    const auto fit_doppler = [&] {
        d_scratch.clear(0);
        each_tap(target.delay, [&](int row, float tap) { d_scratch.add(0, profiles[row], tap); });
        const auto tone = doppler.fit_tone(d_scratch[0], target.bins, d_notched);
        target.bins = tone.bins;
        target.amplitude = tone.amplitude / d_field.autocorrelation[0].real();
    };

    fit_doppler();
    doppler.tone(target.bins, d_scratch[1]);
    if (d_notched)
        d_scratch.add(1, doppler.ones(), -d_scratch.product(1, doppler.ones()) / float(pulses));
    std::vector<cfloat> sums(d_field.lags);
    std::vector<char> known(d_field.lags);
    const auto power = [&](double delay) {
        cdouble sum = 0;
        each_tap(delay, [&](int row, float tap) {
            if (!known[row])
                sums[row] = profiles.product(row, d_scratch[1]), known[row] = true;
            sum += sums[row] * tap;
        });
        return std::norm(sum);
    };
    target.delay = refine_peak(power, target.delay, d_field.layout.oversampling);
    fit_doppler();
    target.power =
        std::norm(cdouble(target.amplitude * d_field.autocorrelation[0].real()) * double(pulses));
    // With only a few samples the fits can feed on each other and grow without bound.
    if (!(target.power < most_gain * d_first_power))
        target.amplitude = 0, target.power = 0;
}

// The target's profile in a mean pulse.
std::vector<cfloat> detector::response(const point_target& target, int first_row, int end_row) const
{
    const double centre = target.delay - echo_field::first_lag;
    const double cycles = target.bins / d_field.layout.interval_samples();
    const delay_interpolator taps(first_row - centre);
    std::vector<cfloat> profile(end_row - first_row);
    for (int n = 0; n < end_row - first_row; n++) {
        cfloat sum = 0;
        for (int i = 0; i < int(taps.taps.size()); i++) {
            const int lag = taps.first + i + n;
            if (std::abs(lag) < d_field.lags) {
                const cfloat value = d_field.autocorrelation[std::abs(lag)];
                sum += taps.taps[i] * (lag < 0 ? std::conj(value) : value);
            }
        }
        profile[n] = sum * target.amplitude * phasor(cycles * (first_row + n - centre) / 2);
    }
    return profile;
}

void detector::add(const point_target& target, float sign)
{
    doppler_filter& doppler = d_field.doppler;
    const double pulses = d_field.layout.pulses;
    doppler.tone(target.bins, d_scratch[1]);
    if (d_notched)
        d_scratch.add(1, doppler.ones(), -doppler.response(target.bins) / pulses);

    const double faintest = negligible * d_noise;
    int reach = 1;
    while (reach < d_field.lags && range_envelope(reach - 1) * target.power > faintest)
        reach++;
    const int centre = std::lround(target.delay) - echo_field::first_lag;
    const int first = std::clamp(centre - reach, 0, d_field.lags);
    const int end = std::clamp(centre + reach + 1, first, d_field.lags);
    const std::vector<cfloat> profile = response(target, first, end);
    for (int row = first; row < end; row++) {
        if (std::norm(profile[row - first]) * pulses * pulses < faintest)
            continue;
        d_field.profiles.add(row, d_scratch[1], sign * profile[row - first]);
        d_field.changed(row);
    }
}

// Returns about how much power the new fit moved.
double detector::refit(point_target& target)
{
    const point_target old = target;
    add(target, 1);
    fit(target);
    add(target, -1);
    const double moved = std::pow((target.delay - old.delay) / d_field.layout.oversampling, 2) +
                         std::pow(d_field.doppler.wrapped(target.bins - old.bins), 2);
    const double changed = std::norm(target.amplitude - old.amplitude) /
                           (std::norm(target.amplitude) + std::norm(old.amplitude) + 1e-37);
    return std::max(target.power, old.power) * (3 * moved + 2 * changed);
}

// Bounds the power that one target adds to the unwindowed fit of another.
double detector::interference(const point_target& from, const point_target& at) const
{
    const double bins = d_field.doppler.wrapped(from.bins - at.bins);
    return from.power * range_envelope(std::abs(from.delay - at.delay) - 1) /
           std::max(1.0, 3 * bins * bins);
}

// Targets fitted while the newest was still in the field are fitted again, in turn with it.
void detector::settle(size_t newest)
{
    constexpr size_t most_neighbours = 3;
    constexpr int max_sweeps = 8;
    std::vector<std::pair<double, size_t>> neighbours;
    for (size_t i = 0; i < newest; i++) {
        const double level = interference(d_targets[newest], d_targets[i]);
        if (level > 0.5 * d_noise)
            neighbours.emplace_back(-level, i);
    }
    std::sort(neighbours.begin(), neighbours.end());
    neighbours.resize(std::min(neighbours.size(), most_neighbours));
    for (int sweep = 0; sweep < max_sweeps && !neighbours.empty(); sweep++) {
        double moved = 0;
        for (const auto& neighbour : neighbours)
            moved += refit(d_targets[neighbour.second]);
        moved += refit(d_targets[newest]);
        if (moved < d_noise + 1e-4 * d_targets[newest].power)
            break;
    }
}

void detector::restore_main_lobes()
{
    doppler_filter& doppler = d_field.doppler;
    const int pulses = d_field.layout.pulses;
    const double half_width = std::min<double>(doppler.main_lobe(), pulses / 2.0);
    for (int row = 0; row < d_field.searched; row++) {
        const int profile_row = echo_field::profile_row(row);
        cfloat* spectrum = nullptr;
        for (const point_target& target : d_targets) {
            if (std::abs(row + echo_field::first_searched - target.delay) >=
                d_field.layout.oversampling)
                continue;
            if (!spectrum)
                spectrum = doppler.spectrum(d_field.profiles[profile_row]);
            const cfloat value = response(target, profile_row, profile_row + 1)[0];
            for (int bin = std::ceil(target.bins - half_width); bin < target.bins + half_width;
                 bin++)
                spectrum[(bin + 2 * pulses) % pulses] +=
                    value * doppler.spectrum_of_tone(target.bins, bin);
        }
        if (spectrum)
            d_field.show_last_spectrum(row);
    }
}

} // namespace gr::radcom

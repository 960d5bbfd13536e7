#include "core/radar/detect/detector.h"

#include "core/radar/detect/leftovers.h"
#include "core/radar/cancel/residual.h"

#include <utility>

namespace gr::radcom
{
namespace
{

// A round may uncover targets that the sidelobes of the last one's hid.
constexpr int max_rounds = 4;
// Floats keep the noise within 100 dB of the strongest mover, and 120 dB of the whole echo.
constexpr double dynamic_range = 1e-10, rounding_range = 1e-12;
// No CFAR's noise falls to this share of its row's by chance, which spares most cells the test.
constexpr float least_local_noise = 1 / 3.f;
// With only a few samples, fits can feed on each other. None is believed that is this much
// stronger than the highest peak.
constexpr double most_gain = 1e4;
// Sharpening reads fifty rows of profiles, so only this many of the strongest get it.
constexpr size_t most_sharpened = 64;

// About a hundred training cells, spaced so that their noise is independent, as the thresholds
// assume.
cfar make_cfar(const mean_pulse& pulse, const doppler_filter& window, const std::string& method)
{
    const int pulses = window.pulses(), rows = pulse.end_searched - pulse.first_searched;
    const int doppler_stride = std::min(window.main_lobe(), 3);
    const int doppler_reach = std::clamp((pulses / doppler_stride - 1) / 2, 0, 8);
    const int delay_reach = std::clamp(55 / (2 * doppler_reach + 1), 3, 16);
    const int delay_stride = std::min<int>(std::ceil(pulse.layout.oversampling), rows / 4);
    return {rows,   pulses, {1, delay_reach, delay_stride}, {1, doppler_reach, doppler_stride},
            method, 0.5};
}

// How often a cell of noise may cross its threshold if `pfa` of them are to be detections. Such
// cells come in clumps where neighbours correlate, and only the peak of each counts.
double pfa_per_cell(const geometry& layout, const doppler_filter& window, double pfa)
{
    const auto share_of_peaks = [&](double correlation) {
        const double rho = std::min(std::abs(correlation), 0.9999);
        return std::erf(std::sqrt(-std::log(pfa) * (1 - rho) / (1 + rho)));
    };
    const double angle = M_PI / layout.oversampling;
    const double along_delay = std::sin(angle) / angle * (1 - 1.0 / layout.subpulse_length);
    const double along_doppler = layout.pulses > 1 ? window.noise_correlation(1) : 0;
    return std::min(pfa / (share_of_peaks(along_delay) * share_of_peaks(along_doppler)), 0.5);
}

template <class Peak>
void sort_by_power(std::vector<Peak>& peaks)
{
    std::stable_sort(peaks.begin(), peaks.end(),
                     [](const Peak& a, const Peak& b) { return a.power > b.power; });
}

} // namespace

detector::detector(const mean_pulse& pulse, const doppler_filter& window, doppler_map& map,
                   map_noise& noise, const std::string& method, double slowest_bins)
    : d_pulse(pulse), d_window(window), d_map(map), d_noise(noise), d_slowest_bins(slowest_bins),
      d_fit(pulse, window, map, noise, slowest_bins > 0), d_cfar(make_cfar(pulse, window, method)),
      d_step(map.width() + max_lanes),
      d_normalised((pulse.end_searched - pulse.first_searched) * d_step)
{
}

std::vector<point_target> detector::detect(double pfa, const std::vector<pulse_rows>& profiles)
{
    d_cfar.set_pfa(pfa_per_cell(d_pulse.layout, d_window, pfa));
    d_targets.clear();
    d_dropped = 0;
    d_least_noise = std::max(residual::least_noise * d_pulse.peak() * d_window.noise_gain(),
                             rounding_range * std::pow(d_pulse.peak() * d_map.pulses(), 2));
    d_noise.pool(d_least_noise);
    d_changed.assign(d_pulse.lags, true);

    for (int round = 0; round < max_rounds; round++) {
        bool took_strong = false;
        for (const candidate& cell : candidates()) {
            if (d_targets.size() == max_targets)
                d_dropped += round == 0;
            else if (take(cell))
                took_strong |= cell.power > strong_snr * d_noise.floor();
        }
        if (!took_strong)
            break;
        for (int row = d_pulse.first_searched; row < d_pulse.end_searched; row++)
            if (d_changed[row])
                d_noise.measure(row);
        const double floor = d_noise.floor();
        d_noise.pool(d_least_noise);
        // The CFAR takes up a small change in the common noise.
        if (std::abs(d_noise.floor() / floor - 1) > 0.02)
            d_changed.assign(d_pulse.lags, true);
    }
    give_back_rejected();
    sort_by_power(d_targets);
    return sharpened(profiles);
}

// The peaks that pass the CFAR, strongest first.
std::vector<detector::candidate> detector::candidates()
{
    const int pulses = d_map.pulses(), lobe = d_window.main_lobe(), first = d_pulse.first_searched;
    for (int row = first; row < d_pulse.end_searched; row++) {
        if (!std::exchange(d_changed[row], false))
            continue;
        float *cells = &d_normalised[(row - first) * d_step],
              *training = d_cfar.training_row(row - first);
        d_noise.normalise(row, cells);
        std::copy_n(cells, pulses, training);
        // The notch would lower the threshold just where walkers are; fill it from the far side.
        if (d_slowest_bins > 0 && pulses >= 4 * lobe)
            for (int k = 1 - lobe; k < lobe; k++)
                training[pulses / 2 + k] = cells[(pulses + k) % pulses];
    }
    const auto normalised = [&](int index, int column) {
        const bool searched = index >= 0 && index < d_pulse.end_searched - first;
        return searched ? d_normalised[index * d_step + (column + pulses) % pulses] : 0;
    };
    std::vector<candidate> found;
    for (const cfar::hit hit : d_cfar.detect(d_normalised.data(), d_step, least_local_noise)) {
        const float level = normalised(hit.delay, hit.doppler);
        const int row = first + hit.delay, bin = hit.doppler - pulses / 2;
        const float power = d_map.power(row, bin);
        // Without a window a strong target raises its own rows' noise, and is a peak only in power.
        bool peak = true, peak_in_power = true;
        for (int i = 0; i < 9; i++) {
            peak &= level >= normalised(hit.delay + i / 3 - 1, hit.doppler + i % 3 - 1);
            peak_in_power = peak_in_power && power >= d_map.power(row + i / 3 - 1, bin + i % 3 - 1);
        }
        if (!peak && !peak_in_power)
            continue;
        found.push_back(
            {row, bin, power, power * (d_cfar.threshold(hit, least_local_noise) / level)});
    }
    sort_by_power(found);
    return found;
}

// Makes a target of the cell, unless it belongs to one that there already is.
bool detector::take(const candidate& cell)
{
    // A cell that lost half its power with a stronger target is judged in the next round.
    const double least_threshold = cell.threshold * d_least_noise / d_noise.level(cell.row);
    if (d_map.power(cell.row, cell.bin) <
        std::max<double>({cell.threshold, cell.power / 2, least_threshold}))
        return false;
    for (const point_target& target : d_targets)
        if (is_leftover(d_pulse, d_window, d_map, d_noise.floor(), target, cell.row, cell.bin))
            return false;
    if (d_targets.empty())
        d_highest_peak = cell.power;
    point_target target{double(cell.row), double(cell.bin), {}, 0, cell.threshold};
    fit(target);
    add(target, -1);
    d_targets.push_back(target);
    // A static echo is made anew from its fit, and has no rounding errors to spread.
    if (std::abs(target.bins) > 0.1)
        d_least_noise = std::max(d_least_noise, dynamic_range * target.power);
    settle_newest();
    return true;
}

void detector::add(const point_target& target, float sign)
{
    const auto [first, end] = d_fit.add(target, sign);
    std::fill(d_changed.begin() + first, d_changed.begin() + end, true);
}

void detector::fit(point_target& target)
{
    d_fit.fit(target);
    if (!(target.power < most_gain * d_highest_peak))
        target.peaks.assign(d_map.channels(), 0), target.power = 0;
}

// Returns about how much power the new fit moved.
double detector::refit(point_target& target)
{
    const point_target old = target;
    add(target, 1);
    fit(target);
    add(target, -1);
    // A shift of x resolution cells changes a peak by pi^2 x^2 / 3 of its energy.
    const double shift = std::pow((target.row - old.row) / d_pulse.layout.oversampling, 2) +
                         std::pow(d_window.wrapped(target.bins - old.bins), 2);
    double changed = 0;
    for (int channel = 0; channel < d_map.channels(); channel++)
        changed += std::norm(target.peaks[channel] - old.peaks[channel]) / d_map.channels();
    return 3 * shift * std::max(target.power, old.power) + changed;
}

// Targets fitted while the newest was still in the map are fitted again, in turn with it.
void detector::settle_newest()
{
    // These bound the time that a crowd takes.
    constexpr size_t most_neighbours = 3;
    constexpr int max_sweeps = 8;
    point_target& newest = d_targets.back();
    std::vector<std::pair<double, size_t>> neighbours;
    for (size_t i = 0; i + 1 < d_targets.size(); i++)
        if (const double leak = d_fit.windowed_leak(newest, d_targets[i]);
            leak > d_noise.floor() / 2)
            neighbours.emplace_back(-leak, i);
    std::sort(neighbours.begin(), neighbours.end());
    neighbours.resize(std::min(neighbours.size(), most_neighbours));
    for (int sweep = 0; sweep < max_sweeps && !neighbours.empty(); sweep++) {
        double moved = 0;
        for (const auto& neighbour : neighbours)
            moved += refit(d_targets[neighbour.second]);
        moved += refit(newest);
        // No real echo is a point to better than 40 dB.
        if (moved < d_noise.floor() + 1e-4 * newest.power)
            break;
    }
}

void detector::give_back_rejected()
{
    // Refitting may have shown a target to be no more than the error in another's fit. A tenth of a
    // bin is spare, so that noise does not halve the detections at the slowest speed.
    const auto rejected = [&](const point_target& target) {
        return target.power < target.threshold / 4 || std::abs(target.bins) < d_slowest_bins - 0.1;
    };
    for (const point_target& target : d_targets)
        if (rejected(target))
            add(target, 1);
    d_targets.erase(std::remove_if(d_targets.begin(), d_targets.end(), rejected), d_targets.end());
}

std::vector<point_target> detector::sharpened(const std::vector<pulse_rows>& profiles)
{
    std::vector<point_target> targets = d_targets;
    for (size_t i = 0; i < std::min(targets.size(), most_sharpened); i++) {
        double leak = 0;
        for (size_t other = 0; other < d_targets.size(); other++)
            leak += other == i ? 0 : d_fit.unwindowed_leak(d_targets[other], d_targets[i]);
        if (leak < d_noise.floor())
            d_fit.sharpen(targets[i], profiles);
    }
    sort_by_power(targets);
    return targets;
}

void detector::restore_main_lobes()
{
    for (const point_target& target : d_targets)
        d_fit.add_main_lobe(target);
}

} // namespace gr::radcom

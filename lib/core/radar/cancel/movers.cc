#include "core/radar/cancel/movers.h"

#include "core/dsp/peak.h"
#include "core/radar/cancel/line_terms.h"

#include <queue>
#include <utility>

namespace gr::radcom
{
namespace
{

// Over the noise around it (17 dB). Noise never has such a peak, and a line fitted to a weaker one
// would add more noise than it took smear.
constexpr float clear_peak = 50;
// Blanking puts a pedestal under an echo, at least this far below it. What is higher needs no clear
// space around it, since it may be one line of many, as a fan's are.
constexpr float pedestal = 0.02;
// Enough for a street; it bounds the time and the noise that the fits absorb.
constexpr size_t max_lines = 192;
// Each tap adds noise to the fit, and takes in the ridges that it reaches. A narrow line is right
// to 40 dB, so one is widened only when it is 25 dB per sample over the noise.
constexpr int narrow_taps = 13, wide_taps = 33;
constexpr double strong_line = 300;
// A line is fitted to this many bins on each side: the main lobe of a windowed parabola.
constexpr int fitted_bins = 4;
// Fewer pulses than this cannot tell a line's terms from each other and from the static echo.
constexpr int fewest_pulses = 16;
// Errors below this share of the noise are ignored.
constexpr double negligible = 0.02;
// At the highest Doppler of a gapless train, the next order of its turn is 70 dB down.
constexpr int max_orders = 8;

// Holds any filter and a piece of pulse as long, or the whole pulse.
int transform_size(const mean_pulse& pulse)
{
    int size = 64;
    while (size < pulse.lags + std::min(pulse.layout.pulse_length, pulse.lags))
        size *= 2;
    return size;
}

} // namespace

movers::movers(const mean_pulse& pulse, doppler_filter& window, residual& samples,
               const std::vector<static_scene>& scenes)
    : d_pulse(pulse), d_window(window), d_samples(samples), d_scenes(scenes),
      d_workspace(transform_size(pulse)), d_tones(1, window.pulses())
{
}

// A mover turns within a pulse too. The series goes on until what it leaves is negligible beside
// the noise, and changes no line's strength by a tenth of a decibel.
int movers::taylor_orders(int piece) const
{
    constexpr double largest_term = 0.04;
    std::array<double, max_orders> left{}, largest{};
    for (const line& mover : d_lines) {
        const double power = RADCOM_SIMD(energy)(mover.taps.data(), mover.rows);
        double at_edge = 1;
        for (int order = 1; order < max_orders; order++) {
            at_edge *= M_PI * std::abs(cycles(mover)) * piece / order;
            left[order] += power * at_edge * at_edge / (2 * order + 1);
            largest[order] = std::max(largest[order], at_edge);
        }
    }
    int orders = 1;
    while (orders < max_orders && (left[orders] * d_pulse.smear_share() > negligible * d_noise ||
                                   largest[orders] > largest_term))
        orders++;
    return orders;
}

void movers::subtract()
{
    if (d_lines.empty())
        return;
    const geometry& layout = d_pulse.layout;
    int first_row = d_pulse.lags, end_row = 0;
    for (const line& mover : d_lines) {
        first_row = std::min(first_row, mover.first_row);
        end_row = std::max(end_row, mover.first_row + mover.rows);
    }
    aligned_vector<float> scratch(4 * max_lanes * d_lines.size());
    movers_job job{};
    job.plan = d_workspace.plan(), job.scratch = scratch.data();
    job.period = layout.period, job.duration = layout.interval_samples();
    job.line_count = d_lines.size(), job.span = end_row - first_row;
    const int piece = std::min(layout.pulse_length, job.plan.size - job.span + 1);
    const int delay = first_row + mean_pulse::first_lag;
    job.orders = taylor_orders(piece);

    for (int channel = 0; channel < d_samples.channels; channel++) {
        std::vector<line_echo> echoes;
        for (const line& mover : d_lines)
            echoes.push_back({cycles(mover), mover.first_row - first_row, mover.rows,
                              &mover.taps[channel * line_terms * mover.rows]});
        job.lines = echoes.data();
        for (int offset = 0; offset < layout.pulse_length; offset += piece) {
            job.length = std::min(piece, layout.pulse_length - offset);
            // The neighbouring intervals' pulses count too, where their echoes reach this one.
            const int earlier =
                (offset + delay + job.length + job.span - d_samples.begin) / layout.period;
            const int start = offset - earlier * layout.period;
            job.pulses = (d_samples.end - delay - start + layout.period - 1) / layout.period;
            job.sent = d_samples.sent.at(start),
            job.left = d_samples.left[channel].at(start + delay);
            job.first_time = start + (job.length - layout.train_samples()) / 2.0;
            RADCOM_SIMD(subtract_movers)(job);
        }
    }
}

// Lists the cells that stand clear of their rows.
std::vector<movers::peak> movers::map_and_list(std::vector<pulse_rows>& profiles, doppler_map& map,
                                               double& floor)
{
    const int pulses = map.pulses();
    const float least = residual::least_noise * d_pulse.peak() * d_window.noise_gain();
    aligned_vector<float> power(map.width());
    std::vector<int> columns(pulses);
    std::vector<float> levels;
    std::vector<peak> cells;
    for (int row = 0; row < d_pulse.lags; row++) {
        map.transform(profiles, row, d_window, true);
        map.power(row, power.data());
        const float level = std::max(median_noise(power.data(), pulses), least);
        if (row >= d_pulse.first_searched && row < d_pulse.end_searched)
            levels.push_back(level);
        const int count = RADCOM_SIMD(cells_above)(
            power.data(), pulses, std::max<float>(clear_peak * level, faintest_peak()),
            columns.data());
        for (int i = 0; i < count; i++)
            cells.push_back({power[columns[i]], row, columns[i] - pulses / 2});
    }
    floor = quantile(levels, 0.5);
    return cells;
}

// Phase noise rises towards zero Doppler, and gaps put a pedestal under a mover. Neither is a line.
bool movers::stands_clear(const doppler_map& map, const peak& cell) const
{
    constexpr int neighbours = 16;
    if (map.pulses() < 4 * neighbours)
        return true;
    std::vector<float> beside;
    for (int bins = fitted_bins; bins < fitted_bins + neighbours; bins++)
        for (const int bin : {cell.bin - bins, cell.bin + bins})
            beside.push_back(map.power(cell.row, bin));
    return cell.power > clear_peak * quantile(beside, 0.5) / M_LN2;
}

movers::line movers::start_line(const doppler_map& map, const peak& cell) const
{
    const auto level = [&](int bins) {
        return std::log(map.power(cell.row, cell.bin + bins) + 1e-30);
    };
    return {cell.bin + parabola_top(level(-1), level(0), level(1), 0.5),
            std::clamp(cell.row - narrow_taps / 2, 0, d_pulse.lags - narrow_taps), narrow_taps,
            std::vector<cfloat>(map.channels() * line_terms * narrow_taps)};
}

void movers::widen_if_strong(line& mover) const
{
    if (mover.rows == wide_taps ||
        RADCOM_SIMD(energy)(mover.taps.data(), mover.rows) < strong_line * d_noise)
        return;
    const int first_row =
        std::clamp(mover.first_row - (wide_taps - mover.rows) / 2, 0, d_pulse.lags - wide_taps);
    const int filters = mover.taps.size() / mover.rows;
    std::vector<cfloat> taps(filters * wide_taps);
    for (int i = 0; i < filters; i++)
        std::copy_n(&mover.taps[i * mover.rows], mover.rows,
                    &taps[i * wide_taps + mover.first_row - first_row]);
    mover = {mover.bins, first_row, wide_taps, std::move(taps)};
}

// A line that took in a ridge would leave its mirror image as a ghost once the phase noise is gone.
// That image tells what the ridge holds at the line's bins, unless it has a mover of its own.
std::vector<cdouble> movers::ridge_phases(const doppler_map& map, int channel, int first_bin) const
{
    std::vector<cdouble> phases(2 * fitted_bins + 1);
    if (!d_setting.ridges)
        return phases;
    const int row = d_scenes[channel].strongest_row();
    peak highest{};
    for (size_t i = 0; i < phases.size(); i++) {
        const int bin = -(first_bin + int(i));
        highest = std::max(highest, {map.power(row, bin), row, bin});
        phases[i] = -std::conj(cdouble(map.cell(channel, row, bin)) /
                               (d_scenes[channel].profile_at(row) + 1e-30));
    }
    return stands_clear(map, highest) ? std::vector<cdouble>(phases.size()) : phases;
}

// The profiles, by channel and term, of what the map still holds of a line.
std::vector<profile> movers::project(const line& mover, const doppler_map& map, errors& found,
                                     double& highest) const
{
    const int channels = map.channels(), first_bin = std::lround(mover.bins) - fitted_bins;
    const term_fit terms(cells_of(d_window, mover.bins, fitted_bins));
    std::vector<profile> parts(channels * line_terms, profile(mover.rows)), fitted = parts;
    for (int channel = 0; channel < channels; channel++) {
        const std::vector<cdouble> ridge = ridge_phases(map, channel, first_bin);
        for (int tap = 0; tap < mover.rows; tap++)
            for (int i = 0; i <= 2 * fitted_bins; i++) {
                const int row = mover.first_row + tap;
                const cdouble cell = cdouble(map.cell(channel, row, first_bin + i)) -
                                     ridge[i] * d_scenes[channel].profile_at(row);
                highest = std::max(highest, std::norm(cell));
                for (int term = 0; term < line_terms; term++)
                    parts[channel * line_terms + term][tap] += terms.weight(term, i) * cell;
            }
    }

    for (int term = 0; term < line_terms; term++) {
        double held = 0;
        for (int channel = 0; channel < channels; channel++)
            held += energy(parts[channel * line_terms + term]) / channels;
        // Wiener's gain keeps out a term that is only noise, which is large at the interval's ends.
        // Neighbouring cells share their noise, which doubles it.
        const double gain = std::max(1 - 2 * mover.rows * found.floor / held, 0.0);
        found.power += d_pulse.power_of(gain * held / (map.pulses() * d_window.noise_gain()));
        for (int channel = 0; channel < channels; channel++)
            for (int plain = 0; plain <= term; plain++)
                for (int tap = 0; tap < mover.rows; tap++)
                    fitted[channel * line_terms + plain][tap] +=
                        gain * terms.share(term, plain) * parts[channel * line_terms + term][tap];
    }
    return fitted;
}

// Adds to the line what the map still holds of it, and takes that from the map.
void movers::fit(line& mover, doppler_map& map, errors& found) const
{
    const int pulses = map.pulses(), centre = std::lround(mover.bins);
    double highest = 0;
    std::vector<profile> fitted = project(mover, map, found, highest);
    found.strongest = std::max(found.strongest, highest / found.floor);
    d_pulse.to_taps(fitted, cycles(mover));

    // A Hann window's sidelobes fall with the sixth power, and those of its terms start higher.
    const int reach = fitted_bins + 2 * std::pow(highest / found.floor, 1 / 6.0);
    const term_cells wide = cells_of(d_window, mover.bins, reach);
    const term_cells means = terms_of(mover.bins, [&](double bins) {
        return std::vector<cdouble>{d_window.response(bins) / pulses};
    });
    const std::vector<cfloat> shape = d_pulse.shape(cycles(mover));
    const int first_row = mover.first_row - (d_pulse.reach() - 1);
    for (int term = 0; term < line_terms; term++) {
        const doppler_map::patch cells(centre - int(wide[term].size()) / 2, wide[term]);
        const double faintest = negligible * found.floor / energy(wide[term]);
        for (int channel = 0; channel < map.channels(); channel++) {
            const int index = channel * line_terms + term;
            const std::vector<cfloat> taps(fitted[index].begin(), fitted[index].end());
            for (int tap = 0; tap < mover.rows; tap++)
                mover.taps[index * mover.rows + tap] += taps[tap];
            const std::vector<cfloat> echo = convolved(taps.data(), mover.rows, shape);
            const int end_row = std::min<int>(first_row + echo.size(), d_pulse.lags);
            for (int row = std::max(first_row, 0); row < end_row; row++) {
                const cfloat value = echo[row - first_row];
                found.in_static[channel][row] -= cdouble(value) * means[term][0];
                if (std::norm(value) > faintest)
                    map.add(channel, row, cells, -value);
            }
        }
    }
}

movers::errors movers::refit(std::vector<pulse_rows>& profiles, doppler_map& map, setting given)
{
    d_setting = given;
    errors found;
    found.in_static.assign(map.channels(), profile(d_pulse.lags));
    std::priority_queue<peak> cells({}, map_and_list(profiles, map, found.floor));
    d_noise = found.floor / (d_pulse.peak() * d_window.noise_gain());
    d_refitted = d_lines;
    for (line& mover : d_refitted) {
        widen_if_strong(mover);
        fit(mover, map, found);
    }

    // Strongest first. A cell that a line has weakened goes back into the queue.
    const size_t most =
        map.pulses() < fewest_pulses ? 0 : std::min<size_t>(max_lines, map.pulses() / 2);
    std::vector<float> highest(d_pulse.lags);
    while (!cells.empty() && d_refitted.size() < most) {
        peak cell = cells.top();
        cells.pop();
        const float listed = std::exchange(cell.power, map.power(cell.row, cell.bin));
        if (cell.power < std::max(clear_peak * found.floor, faintest_peak()))
            continue;
        highest[cell.row] = std::max(highest[cell.row], listed);
        if (cell.power < listed / 2) {
            cells.push(cell);
        } else if ((!given.ridges && cell.power > pedestal * highest[cell.row]) ||
                   stands_clear(map, cell)) {
            d_refitted.push_back(start_line(map, cell));
            fit(d_refitted.back(), map, found);
        }
    }
    return found;
}

void movers::restore(std::vector<pulse_rows>& profiles, double floor)
{
    const int pulses = d_window.pulses();
    for (const line& mover : d_lines) {
        d_window.tone(mover.bins, d_tones[0]);
        const std::vector<cfloat> shape = d_pulse.shape(cycles(mover));
        const int first_row = mover.first_row - (d_pulse.reach() - 1);
        for (int channel = 0; channel < d_samples.channels; channel++) {
            std::array<std::vector<cfloat>, line_terms> echoes;
            for (int term = 0; term < line_terms; term++)
                echoes[term] = convolved(&mover.taps[(channel * line_terms + term) * mover.rows],
                                         mover.rows, shape);
            const int end_row = std::min<int>(first_row + echoes[0].size(), d_pulse.lags);
            for (int row = std::max(first_row, 0); row < end_row; row++) {
                cfloat scales[line_terms];
                double level = 0;
                // Under the window, time is about a fifth of the interval.
                for (int term = line_terms - 1; term >= 0; term--)
                    scales[term] = echoes[term][row - first_row],
                    level = level / 25 + std::norm(scales[term]);
                if (level * pulses * pulses > negligible * floor)
                    RADCOM_SIMD(add_line)(profiles[channel][row], d_tones[0], pulses, scales);
            }
        }
    }
}

} // namespace gr::radcom

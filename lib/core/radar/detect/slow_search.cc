#include "core/radar/detect/slow_search.h"

#include "core/dsp/peak.h"
#include "core/radar/statistics.h"

namespace gr::radcom
{
namespace
{

// Looks that clutter is judged by: half a second by default, which is about as long as a person
// takes to turn round.
constexpr size_t remembered_looks = 9;
// Noise alone passes this in one cell of 150.
constexpr float clear_of_noise = 5;
// Noise alone passes this in one cell of 1,000, and so within a track's gate in one look of 50.
constexpr float least_hint = 7;
// Clutter may be this many times its recent mean, and a mean of few looks may be far too low.
constexpr float gust = 1.5, doubt_of_one_look = 8;
// In amplitude, over what a point echo would leak. Far off, the filter's leak of a real echo is all
// that there is to bound, and it is known less well than the echo's own profile.
constexpr double near_margin = 1.5, far_margin = 3;
// A deep null within an echo's main lobe moves its peak by about this much.
constexpr double null_push_cells = 0.2;

} // namespace

std::vector<point_echo> slow_search::search(const look_joiner& joiner, float threshold)
{
    if (joiner.intervals() < d_plan.intervals)
        return {};
    const slow_band& band = joiner.latest();
    filter_look(joiner.look(d_plan), band);
    if (d_residues.empty())
        return {};

    const int first = std::max(-band.first_delay - 1, 1);
    const int end = std::min(d_layout.delays - band.first_delay, band.delays - 1);
    const float least = std::min(threshold, least_hint);
    std::vector<point_echo> found;
    for (int bin = 1 - d_plan.reach; bin < d_plan.reach; bin++) {
        const float* level = d_levels[bin];
        for (int delay = first; delay < end && std::abs(bin) >= d_plan.slowest_bin; delay++)
            if (level[delay] > least && is_peak(bin, delay) &&
                level[delay] > least * residue(bin, delay) && !is_sidelobe(bin, delay, band)) {
                point_echo& echo = found.emplace_back(measure(bin, delay));
                echo.delay += band.first_delay, echo.hint = echo.power < threshold * echo.noise;
            }
    }
    return found;
}

void slow_search::filter_look(slow_look newest, const slow_band& band)
{
    if (d_looks.size() == remembered_looks)
        d_looks.pop_back();
    if (d_residues.size() == remembered_looks)
        d_residues.pop_back();
    d_looks.push_front(std::move(newest));
    // The filters are tried on the new look before they learn from it, or they would seem too good.
    if (d_filters.empty())
        d_filters = {{-1, d_plan, band.delays}, {1, d_plan, band.delays}};
    else
        d_residues.push_front(filtered(-1));
    for (clutter_filter& side : d_filters)
        side.learn(d_looks, band.shape);
    d_levels = filtered(1);
}

// The newest look's power over its noise, behind each bin's filter. With a `sign` of -1, that
// filter is given the opposite bin.
slow_search::cells slow_search::filtered(int sign) const
{
    const slow_look& look = d_looks[0];
    const int reach = d_plan.reach, delays = look.noise.size(), channels = look.spectra.size();
    cells levels{reach, delays, std::vector<float>((2 * reach + 1) * delays)};
    std::vector<cfloat> left(padded(delays));
    for (int bin = -reach; bin <= reach; bin++) {
        if (std::abs(bin) < d_plan.slowest_bin - 1)
            continue;
        const clutter_filter::shares taken = filter(bin).shares_at(bin);
        const std::vector<float> kept = filter(bin).kept(taken);
        float* level = levels[bin];
        for (int channel = 0; channel < channels; channel++) {
            filter(bin).apply(taken, look.at(channel, sign * bin), left.data());
            for (int delay = 0; delay < delays; delay++)
                level[delay] +=
                    std::norm(left[delay]) / (kept[delay] * look.noise[delay] * channels);
        }
    }
    return levels;
}

// What the filter leaves of the clutter in a cell, over the noise, as the other side of zero shows.
float slow_search::residue(int bin, int delay) const
{
    float sum = 0;
    for (const cells& levels : d_residues)
        for (int near = bin - 1; near <= bin + 1; near++)
            sum += levels[near][delay];
    const float looks = d_residues.size(), clutter = sum / (3 * looks) - 1;
    const float doubt = doubt_of_one_look / (looks * novelty());
    // What the canceller misses of strong echoes is spread over all delays.
    std::vector<float> row(d_levels[bin], d_levels[bin] + d_levels.delays);
    const float smear = quantile(row, 0.5) / M_LN2;
    return std::max({1.f, smear, clutter * (gust + doubt)});
}

// Under its window, a long look has about half of its weight in common with the last but one.
float slow_search::novelty() const { return d_plan.intervals > 1 ? 0.5f : 1; }

bool slow_search::is_peak(int bin, int delay) const
{
    const cells& levels = d_levels;
    for (int i = 0; i < 9; i++)
        if (levels[bin + i / 3 - 1][delay + i % 3 - 1] > levels[bin][delay])
            return false;
    return true;
}

// Of a stronger echo at the same speed. The filter moves some of that echo to where the trees are.
bool slow_search::is_sidelobe(int bin, int delay, const slow_band& band) const
{
    const clutter_filter::shares taken = filter(bin).shares_at(bin);
    const std::vector<float> kept = filter(bin).kept(taken);
    const float* level = d_levels[bin];
    for (int source = 0; source < int(kept.size()); source++) {
        // The filter may have nulled most of an echo, and yet not its ringing.
        const int distance = std::abs(source - delay);
        if (distance >= d_layout.subpulse_length && distance < band.ringing_reach() &&
            level[source] > clear_of_noise &&
            level[delay] * kept[delay] <
                slow_band::ringing * std::norm(d_looks[0].at(0, bin)[source]))
            return true;
        if (level[source] <= level[delay])
            continue;
        const double leak = std::sqrt(band.envelope(distance - 1)) +
                            std::abs(filter(bin).taken_from(taken, delay, source));
        // Amplitudes add: a sidelobe needs only a little noise on top to cross the threshold.
        const double possible = leak * std::sqrt(level[source] / (kept[source] * kept[delay]));
        const double margin = distance < band.ringing_reach() ? near_margin : far_margin;
        if (std::sqrt(level[delay]) < margin * possible + std::min(2.0, possible))
            return true;
    }
    return false;
}

point_echo slow_search::measure(int bin, int delay) const
{
    const slow_look& look = d_looks[0];
    const auto height = [&](int bins, int delays) {
        return std::log(d_levels[bin + bins][delay + delays] + 1e-3);
    };
    point_echo echo{delay + parabola_top(height(0, -1), height(0, 0), height(0, 1)),
                    (bin + parabola_top(height(-1, 0), height(0, 0), height(1, 0))) *
                        d_layout.row_hz * d_plan.stride / slow_band::fine,
                    0,
                    0,
                    {},
                    novelty()};
    const clutter_filter::shares taken = filter(bin).shares_at(bin);
    const double kept = filter(bin).kept(taken)[delay];
    echo.delay_bias = null_push_cells * (1 - kept) * d_layout.oversampling;
    const double noise = look.noise[delay] * residue(bin, delay) / kept;
    const int channels = look.spectra.size();
    std::vector<cfloat> left(look.spectra[0].width());
    for (int channel = 0; channel < channels; channel++) {
        filter(bin).apply(taken, look.at(channel, bin), left.data());
        const double unit = look.units[channel];
        const channel_echo& part = echo.channels.emplace_back(
            channel_echo{cdouble(left[delay]) * unit / kept, noise * unit * unit});
        echo.power += std::norm(part.amplitude) / channels, echo.noise += part.variance / channels;
    }
    return echo;
}

} // namespace gr::radcom

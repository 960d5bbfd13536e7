#include "core/radar/residual.h"

#include "core/dsp/toeplitz.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::radcom
{
namespace
{

// The samples start this far before the interval.
constexpr int lead = matched_filter::taper_reach - echo_field::first_lag;

int convolution_size(int taps)
{
    int size = 64;
    while (size < (taps > 1024 ? 2 : 4) * taps)
        size *= 2;
    return size;
}

} // namespace

int residual::samples_before(const echo_field& field)
{
    return lead + echo_field::first_lag + padded(field.lags);
}

int residual::samples_after(const echo_field& field)
{
    return field.lags + matched_filter::taper_reach;
}

residual::residual(const echo_field& field)
    : d_field(field),
      d_samples(field.layout.train_samples() + field.lags - 1 + 2 * matched_filter::taper_reach),
      d_workspace(convolution_size(field.lags))
{
}

void residual::begin(const interval_view& interval, float scale)
{
    d_interval = interval;
    d_source = interval.echoes[0] - lead;
    d_scale = scale;
}

// The taps that give each profile, end to end, with the mirror's last.
std::vector<cfloat> residual::filters(const echo_set& echoes) const
{
    const geometry& layout = d_field.layout;
    std::vector<profile> sides = echoes.profiles;
    // A Doppler shift turns a profile by half its phase per sample, before and after the filter,
    // and weakens it by its turn within the pulse.
    const auto undo_doppler = [&] {
        for (size_t i = 1; i < echoes.profiles.size(); i++) {
            const double cycles = echoes.lines[(i - 1) / 2] / layout.interval_samples();
            const double angle = M_PI * cycles * layout.pulse_length;
            const float gain = angle ? std::sqrt(angle / std::sin(angle)) : 1;
            for (int row = 0; row < d_field.lags; row++)
                sides[i][row] *= gain * phasor(-cycles * (row + echo_field::first_lag) / 2);
        }
    };
    if (!echoes.mirror.empty())
        sides.push_back(echoes.mirror);
    undo_doppler();
    // That holds only roughly for pulses that are alike, whose weak frequencies would amplify the
    // error.
    double loading = 1e-6;
    for (const double bins : echoes.lines)
        if (d_field.structured)
            loading = std::max(loading, 0.01 + two_pi * std::abs(bins) / layout.pulses / 4);
    solve_toeplitz(d_field.autocorrelation, sides, loading);
    undo_doppler();

    std::vector<cfloat> taps;
    for (const profile& side : sides)
        taps.insert(taps.end(), side.begin(), side.end());
    return taps;
}

// The mean that the static filter does not account for.
cfloat residual::offset(const cfloat* static_taps) const
{
    constexpr int enough_samples = 1 << 16;
    const int count = std::min(d_field.layout.train_samples(), enough_samples);
    const int start = (d_field.layout.train_samples() - count) / 2;
    const cfloat gain = std::accumulate(static_taps, static_taps + d_field.lags, cfloat());
    return RADCOM_SIMD(tapered_mean)(d_source + lead + start, count) * d_scale -
           RADCOM_SIMD(tapered_mean)(d_interval.sent + start, count) * gain;
}

void residual::subtract(echo_set echoes)
{
    const geometry& layout = d_field.layout;
    const int lags = d_field.lags;
    const std::vector<cfloat> taps = filters(echoes);
    std::vector<line_model> lines;
    for (size_t i = 0; i < echoes.lines.size(); i++)
        lines.push_back({echoes.lines[i] / layout.interval_samples(), &taps[(2 * i + 1) * lags],
                         &taps[(2 * i + 2) * lags]});

    subtraction_job job{};
    job.plan = d_workspace.plan();
    std::vector<cfloat> tables((2 + 3 * lines.size()) * job.plan.size);
    job.sent = d_interval.sent - lead - echo_field::first_lag;
    job.echo = d_source, job.scale = d_scale, job.offset = offset(taps.data());
    job.residual = d_samples.data(), job.count = d_samples.size();
    job.taps = lags, job.static_taps = taps.data();
    job.mirror_taps = echoes.mirror.empty() ? nullptr : &taps[taps.size() - lags];
    job.lines = lines.data(), job.line_count = lines.size(), job.stepped = echoes.faint;
    job.origin = lead + (layout.train_samples() - 1) / 2.0;
    job.duration = layout.interval_samples();
    job.tables = tables.data();
    RADCOM_SIMD(subtract_echoes)(job);
    d_source = d_samples.data(), d_scale = 1;
    blank_unknown_edges();
}

// Next to a gap the echo holds pulses that we never saw, which no filter can cancel.
void residual::blank_unknown_edges()
{
    const int most = d_field.layout.train_samples() / 16;
    const int unknown_past = std::min(d_field.lags + echo_field::first_lag, most);
    const int unknown_future = std::min(-echo_field::first_lag, most);
    if (d_interval.after_gap)
        std::fill_n(d_samples.begin(), lead + unknown_past, 0);
    const ptrdiff_t end =
        lead + std::min(d_interval.echo_end, d_interval.sent_end - unknown_future);
    if (end < ptrdiff_t(d_samples.size()))
        std::fill(d_samples.begin() + end, d_samples.end(), 0);
}

} // namespace gr::radcom

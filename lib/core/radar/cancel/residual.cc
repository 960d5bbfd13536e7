#include "core/radar/cancel/residual.h"

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <numeric>

namespace gr::radcom
{
namespace
{

constexpr int first_lag = mean_pulse::first_lag;

// Four times the taps wastes little on overlap; twice, where that would leave the cache.
int block_size(int taps)
{
    int size = 64;
    while (size < (taps > 1024 ? 2 : 4) * taps)
        size *= 2;
    return size;
}

// Of some whole periods, unless those are silent. It only sets a scale.
double mean_power(const cfloat* samples, int count, int period)
{
    constexpr int looks = 32;
    const int length = (1024 / period + 1) * period, step = count / looks;
    double sum = 0;
    for (int look = 0; length < step && look < looks; look++)
        sum += RADCOM_SIMD(energy)(samples + look * step, length) / length / looks;
    return sum > 0 ? sum
                   : RADCOM_SIMD(energy)(samples, count) / ((count + period - 1) / period * period);
}

} // namespace

residual::stream::stream(const residual& owner)
    : d_origin(2 * owner.block - owner.begin), d_block(owner.block),
      d_samples(owner.count() + 4 * owner.block)
{
}

void residual::stream::keep_only(ptrdiff_t from, ptrdiff_t to)
{
    std::fill(d_samples.data(), at(from), 0);
    std::fill(at(to), d_samples.data() + d_samples.size(), 0);
}

void residual::stream::clear_beside(ptrdiff_t from, ptrdiff_t to)
{
    std::fill_n(at(from - d_block), d_block, 0);
    std::fill_n(at(to), d_block, 0);
}

residual::residual(const mean_pulse& pulse, int channels)
    : channels(channels), begin(-whole_runs(matched_filter::taper_reach - first_lag)),
      end(whole_runs(pulse.layout.train_samples() + first_lag + pulse.lags +
                     matched_filter::taper_reach)),
      block(block_size(pulse.lags)), sent(*this), d_pulse(pulse), d_workspace(block, max_lanes)
{
    for (int channel = 0; channel < channels; channel++)
        still.emplace_back(*this), left.emplace_back(*this);
    d_spares.emplace_back(*this), d_spares.emplace_back(*this);
    for (stream& spare : d_spares)
        use_small_pages(spare.memory());
}

int residual::samples_before() const { return d_pulse.lags + first_lag - begin; }
int residual::samples_after() const { return end - d_pulse.layout.train_samples() - first_lag; }

bool residual::load(const interval_view& interval)
{
    const geometry& layout = d_pulse.layout;
    d_interval = interval;
    const double sent_power = mean_power(interval.sent, layout.train_samples(), layout.period) *
                              layout.period / layout.pulse_length;
    double echo_power = 0;
    for (int channel = 0; channel < channels; channel++)
        echo_power += mean_power(echo(channel), end, layout.period) / channels;
    if (!(std::min({sent_power, echo_power, sent_power * echo_power * layout.pulse_length}) >
          FLT_MIN))
        return false;
    d_sent_scale = 1 / std::sqrt(sent_power), d_echo_scale = 1 / std::sqrt(echo_power);
    const int from = -samples_before(), to = layout.train_samples() + samples_after();
    RADCOM_SIMD(copy_scaled)(interval.sent + from, to - from, d_sent_scale, sent.at(from));
    return true;
}

const float* residual::weights(ptrdiff_t index) const
{
    return d_weights.empty() ? nullptr : &d_weights[(index - begin + 2 * block) / burst_run];
}

void residual::set_weights(const std::vector<float>& by_run)
{
    const int margin = 2 * block / burst_run;
    d_weights.assign(by_run.empty() ? 0 : runs() + 2 * margin, 1);
    if (!by_run.empty())
        std::copy(by_run.begin(), by_run.end(), d_weights.begin() + margin);
}

double residual::mean_weight() const
{
    const float* by_run = weights(begin);
    double sum = 0, total = 0;
    for (int run = 0; by_run && run < runs(); run++) {
        const double time = (2.0 * run + 1) / runs() - 1, window = std::pow(1 - time * time, 2);
        sum += window * by_run[run], total += window;
    }
    return by_run ? sum / total : 1;
}

std::vector<float> residual::pulse_weights() const
{
    const geometry& layout = d_pulse.layout;
    std::vector<float> by_pulse(d_weights.empty() ? 0 : layout.pulses);
    // With one run more for the echo's delay, since the strong echoes are the near ones.
    const int runs = whole_runs(layout.pulse_length) / burst_run + 1;
    const float scale = 1 / (runs * mean_weight());
    for (size_t pulse = 0; pulse < by_pulse.size(); pulse++) {
        const float* by_run = weights(pulse * layout.period);
        by_pulse[pulse] = scale * std::accumulate(by_run, by_run + runs, 0.f);
    }
    return by_pulse;
}

std::vector<cfloat> residual::response(const profile& taps, int lag)
{
    const std::vector<cfloat> rounded(taps.begin(), taps.end());
    std::vector<cfloat> spectrum(block);
    RADCOM_SIMD(filter_response)(d_workspace.plan(), rounded.data(), rounded.size(), lag,
                                 spectrum.data());
    return spectrum;
}

std::vector<cfloat> residual::circular_response(const profile& taps)
{
    return response(taps, first_lag);
}

void residual::filter(stream& in, const profile& taps, int from, int count, stream& out)
{
    const std::vector<cfloat> spectrum = response(taps, 0);
    RADCOM_SIMD(filter_stream)({d_workspace.plan(), in.at(from - first_lag), spectrum.data(),
                                int(taps.size()), out.at(from), count});
}

std::pair<ptrdiff_t, ptrdiff_t> residual::known() const
{
    // A short interval gives up no more than this.
    const int most = d_pulse.layout.train_samples() / 16;
    const int from = d_interval.after_gap ? std::min(d_pulse.lags + first_lag, most) : begin;
    const ptrdiff_t to = std::min<ptrdiff_t>(
        {end, d_interval.echo_end, d_interval.sent_end - std::min(-first_lag, most)});
    return {from, to};
}

void residual::blank_unknown_edges()
{
    const auto [from, to] = known();
    for (stream& samples : left)
        samples.keep_only(from, to);
}

} // namespace gr::radcom

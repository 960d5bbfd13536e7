#include "core/radar/signal_chain.h"

#include "core/dsp/checks.h"
#include "core/radar/canceller.h"
#include "core/radar/detector.h"

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <optional>

namespace gr::radcom
{
namespace
{

geometry checked_layout(const waveform& shape, const radar_settings& settings)
{
    const geometry layout(shape, settings);
    require(!settings.clutter || layout.pulses >= 4,
            "pulses must be at least 4 to tell movers from clutter, not ", layout.pulses);
    require(!settings.clutter || layout.delays <= radar_settings::max_cancelled_delays,
            "delays must be at most ", radar_settings::max_cancelled_delays,
            " while clutter is cancelled, not ", layout.delays);
    signal_chain::check_pfa(settings.pfa);
    return layout;
}

} // namespace

struct signal_chain::stages {
    stages(const waveform& shape, const radar_settings& settings)
        : keep_static(settings.keep_static),
          field(checked_layout(shape, settings), settings.window, settings.clutter),
          finder(field, settings.detector, settings.pfa, settings.clutter && !keep_static),
          filter(field.layout.pulse_length, field.lags, settings.clutter)
    {
        if (settings.clutter)
            cancellation.emplace(field, filter);
    }

    void write_map(double scale, float* map)
    {
        const int first = -echo_field::first_searched, delays = field.layout.delays;
        for (int row = first; row < first + delays; row++)
            field.power(row);
        RADCOM_SIMD(transpose_scaled)
        (field.power(first), field.power_step(), delays, field.layout.pulses,
         std::min<double>(scale, FLT_MAX), map, delays);
    }

    void detect(double scale, interval_result& result)
    {
        const uint64_t dropped = finder.dropped();
        const double gain = field.autocorrelation[0].real() * field.layout.pulses;
        const double window_loss = field.doppler.noise_gain() / field.layout.pulses;
        for (const point_target& target : finder.detect())
            result.echoes.push_back({target.delay,
                                     target.bins * field.layout.row_hz,
                                     target.power * scale,
                                     target.noise * scale,
                                     {{cdouble(target.amplitude) * gain * std::sqrt(scale),
                                       target.noise * scale / window_loss}}});
        result.dropped = finder.dropped() - dropped;
    }

    bool keep_static;
    echo_field field;
    detector finder;
    matched_filter filter;
    std::optional<canceller> cancellation;
};

signal_chain::signal_chain(const waveform& shape, const radar_settings& settings, int channels)
    : d_stages(std::make_unique<stages>(shape, settings))
{
    in_range("channels", channels, 1, 1);
}

signal_chain::~signal_chain() = default;

void signal_chain::check_pfa(double pfa) { detector::check_pfa(pfa); }
const geometry& signal_chain::layout() const { return d_stages->field.layout; }
int signal_chain::samples_before() const { return residual::samples_before(d_stages->field); }
int signal_chain::samples_after() const { return residual::samples_after(d_stages->field); }

interval_result signal_chain::process(const interval_view& interval, const request& wanted,
                                      float* map)
{
    stages& chain = *d_stages;
    echo_field& field = chain.field;
    const int pulses = layout().pulses, period = layout().period, delays = layout().delays;
    const cfloat* echo = interval.echoes[0];
    field.measure_pulses(chain.filter, interval.sent);
    chain.finder.set_pfa(wanted.pfa);
    const int samples = layout().train_samples() + delays - 1;
    const double echo_power = RADCOM_SIMD(energy)(echo, samples) / samples;
    const double variance = field.autocorrelation[0].real() * echo_power;

    interval_result result;
    if (wanted.profiles) {
        result.profiles.moving.resize(size_t(delays) * pulses);
        result.profiles.still.resize(delays);
    }
    if (!(variance > FLT_MIN)) {
        std::fill_n(map, size_t(pulses) * delays, 0.f);
        return result;
    }
    const float scale = 1 / std::sqrt(variance);
    if (chain.cancellation) {
        chain.cancellation->cancel(interval, scale, chain.keep_static);
    } else {
        chain.filter.correlate(interval.sent, period, echo + echo_field::first_lag, period, pulses,
                               field.profiles);
        // A row is as many floats as this many complex numbers.
        cfloat* values = reinterpret_cast<cfloat*>(field.profiles[0]);
        RADCOM_SIMD(copy_scaled)(values, field.lags * field.profiles.step() / 2, scale, values);
        field.all_changed();
        chain.write_map(variance, map);
    }
    for (int delay = 0; wanted.profiles && delay < delays; delay++) {
        const int row = delay - echo_field::first_lag;
        const float *re = field.profiles[row], *im = re + field.profiles.width();
        for (int p = 0; p < pulses; p++)
            result.profiles.moving[size_t(delay) * pulses + p] = cfloat(re[p], im[p]) / scale;
        if (chain.cancellation && !chain.keep_static)
            result.profiles.still[delay] = chain.cancellation->still(row) / scale;
    }
    chain.detect(variance, result);
    if (chain.cancellation) {
        chain.finder.restore_main_lobes();
        chain.write_map(variance, map);
    }
    return result;
}

} // namespace gr::radcom

#include "core/radar/signal_chain.h"

#include "core/dsp/checks.h"
#include "core/radar/cancel/canceller.h"
#include "core/radar/detect/clutter_map.h"
#include "core/radar/detect/detector.h"

#include <cfloat>

namespace gr::radcom
{
namespace
{

constexpr int first_lag = mean_pulse::first_lag;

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

// The profile of an echo in the mean over all data, with a peak of 1. That of any one interval
// wobbles with its data by more than a breath changes a static echo.
std::vector<cfloat> expected_shape(const waveform& shape, int most_lags)
{
    const int length = shape.samples_per_subpulse(), reach = std::min(length, most_lags);
    std::vector<cfloat> values(2 * reach - 1);
    for (int lag = 1 - reach; lag < reach; lag++)
        for (int tone = 0; tone < shape.tones(); tone++)
            values[reach - 1 + lag] +=
                phasor((shape.first_tone() + tone * shape.tone_step()) * lag / length) *
                (float(length - std::abs(lag)) / shape.samples_per_pulse());
    return values;
}

std::vector<pulse_rows> make_profiles(const mean_pulse& pulse, int channels)
{
    std::vector<pulse_rows> profiles;
    for (int channel = 0; channel < channels; channel++)
        profiles.emplace_back(pulse.lags, pulse.layout.pulses);
    return profiles;
}

// The samples have served by the time that the map is made, so it takes their place.
doppler_map make_map_over(residual& samples, const mean_pulse& pulse)
{
    std::vector<pulse_rows> cells;
    for (residual::stream& left : samples.left)
        cells.emplace_back(pulse.lags, pulse.layout.pulses, &left.memory());
    return {std::move(cells), pulse.layout.pulses};
}

} // namespace

struct signal_chain::stages {
    stages(const waveform& shape, const radar_settings& settings, int channels)
        : channels(in_range("channels", channels, 1, max_channels)),
          notched(settings.clutter && !settings.keep_static),
          pulse(checked_layout(shape, settings), settings.clutter),
          window(layout.pulses, settings.window), samples(pulse, channels),
          profiles(make_profiles(pulse, channels)), map(make_map_over(samples, pulse)),
          noise(map, window, pulse.first_searched, pulse.end_searched),
          finder(pulse, window, map, noise, settings.detector, notched ? slowest_rows : 0),
          still_shape(expected_shape(shape, pulse.lags))
    {
        if (settings.clutter)
            cancellation.emplace(pulse, samples);
    }

    interval_result process(const interval_view& interval, const request& wanted, float* power)
    {
        interval_result result;
        if (wanted.profiles) {
            result.profiles.moving.resize(size_t(channels) * layout.delays * layout.pulses);
            result.profiles.still.resize(channels * layout.delays);
        }
        if (!samples.load(interval) || !pulse.measure(samples.sent.at(0))) {
            std::fill_n(power, size_t(layout.pulses) * layout.delays, 0.f);
            return result;
        }

        if (cancellation)
            cancellation->cancel(profiles);
        else
            correlate_plainly();
        if (cancellation && !notched)
            put_back_static();
        make_map();
        if (!cancellation)
            write_map(power);
        report(finder.detect(wanted.pfa, profiles), result);
        if (cancellation) {
            finder.restore_main_lobes();
            write_map(power);
            report_limits(result.limits);
        }
        if (notched)
            report_near_zero(result.near_zero);
        if (notched && layout.pulses >= slow_band::fewest_pulses)
            report_slow_band(result.slow);
        if (wanted.profiles)
            report_profiles(result.profiles);
        return result;
    }

    void correlate_plainly()
    {
        for (int channel = 0; channel < channels; channel++) {
            cfloat* echo = samples.left[channel].at(samples.begin);
            RADCOM_SIMD(copy_scaled)(samples.echo(channel) + samples.begin, samples.count(),
                                     samples.echo_scale(), echo);
            pulse.correlate(samples.sent.at(0), echo - samples.begin, profiles[channel]);
        }
    }

    // The static echoes, had every pulse had this shape; row 0 is the first lag.
    std::vector<cfloat> static_profile(int channel, const std::vector<cfloat>& shape) const
    {
        const profile& fitted = cancellation->static_taps(channel);
        const std::vector<cfloat> taps(fitted.begin(), fitted.end());
        const std::vector<cfloat> whole = convolved(taps.data(), taps.size(), shape);
        return {whole.begin() + shape.size() / 2, whole.end() - shape.size() / 2};
    }

    void put_back_static()
    {
        for (int channel = 0; channel < channels; channel++) {
            const std::vector<cfloat> still = static_profile(channel, pulse.shape(0));
            for (int row = 0; row < pulse.lags; row++) {
                const cfloat scales[line_terms] = {still[row]};
                RADCOM_SIMD(remove_mean)(profiles[channel][row], window.weights(),
                                         1.f / layout.pulses, map.width());
                RADCOM_SIMD(add_line)(profiles[channel][row], window.ones(), layout.pulses, scales);
            }
        }
    }

    // Each row's noise is measured while the row is still in the cache.
    void make_map()
    {
        for (int row = 0; row < pulse.lags; row++) {
            map.transform(profiles, row, window, notched);
            if (row >= pulse.first_searched && row < pulse.end_searched)
                noise.measure(row);
        }
    }

    void write_map(float* power)
    {
        const int step = map.width() + max_lanes;
        const float scale = std::min<double>(std::pow(samples.output_scale(), 2), FLT_MAX);
        tile.resize(max_lanes * step);
        for (int first = 0; first < layout.delays; first += max_lanes) {
            const int count = std::min(max_lanes, layout.delays - first);
            for (int i = 0; i < count; i++)
                map.power(first + i - first_lag, &tile[i * step]);
            RADCOM_SIMD(transpose_scaled)(tile.data(), step, count, layout.pulses, scale,
                                          power + first, layout.delays);
        }
    }

    void report(const std::vector<point_target>& targets, interval_result& result) const
    {
        const double scale = samples.output_scale(), square = scale * scale;
        for (const point_target& target : targets) {
            const double delay = target.row + first_lag;
            if (delay < -1 || delay > layout.delays - 0.5)
                continue;
            const int row = std::lround(target.row);
            point_echo echo{delay,
                            target.bins * layout.row_hz,
                            target.power * square,
                            noise.level(row) * square,
                            {}};
            for (int channel = 0; channel < channels; channel++)
                echo.channels.push_back(
                    {target.peaks[channel] * scale,
                     noise.level(row, channel) * target.variance_ratio * square});
            result.echoes.push_back(std::move(echo));
        }
        result.dropped = finder.dropped();
    }

    void report_limits(interval_limits& limits) const
    {
        const double ideal = cancellation->receiver_noise() * pulse.peak() * window.noise_gain();
        limits = {cancellation->phase_noise_deg(), cancellation->blanked_share(),
                  10 * std::log10(std::max(noise.floor() / ideal, 1.0))};
    }

    void report_near_zero(std::vector<float>& cells) const
    {
        const int rows = clutter_map::rows(layout);
        for (int row = -first_lag; row < layout.delays - first_lag; row++) {
            const float level = noise.level(row);
            for (int bin = -rows; bin <= rows; bin++)
                cells.push_back(map.power(row, bin) / level);
        }
    }

    void report_slow_band(slow_band& band) const
    {
        const int first = pulse.first_searched, delays = pulse.end_searched - first;
        const double scale = samples.output_scale();
        band = {first + first_lag, delays, {}, {channels, delays}, {}, {}};
        for (int channel = 0; channel < channels; channel++) {
            band.spectra.push_back(slow_filter.spectrum(profiles[channel], first, delays, scale));
            const std::vector<cfloat> still = static_profile(channel, still_shape);
            for (int row = first; row < first + delays; row++) {
                band.still[channel][row - first] =
                    still[row] * float(scale * pulse.peak() * layout.pulses);
                band.noise.push_back(noise.level(row, channel) * scale * scale * layout.pulses /
                                     window.noise_gain());
            }
        }
        const std::vector<cfloat> shape = pulse.shape(0);
        for (size_t lag = shape.size() / 2; lag < shape.size(); lag++)
            band.shape.push_back(shape[lag] / float(pulse.peak()));
    }

    void report_profiles(slow_time_profiles& out) const
    {
        const float scale = samples.output_scale();
        for (int channel = 0; channel < channels; channel++) {
            const std::vector<cfloat> still =
                notched ? static_profile(channel, still_shape) : std::vector<cfloat>(pulse.lags);
            for (int delay = 0; delay < layout.delays; delay++) {
                const size_t index = channel * layout.delays + delay;
                RADCOM_SIMD(interleave)(profiles[channel][delay - first_lag], layout.pulses, scale,
                                        &out.moving[index * layout.pulses]);
                out.still[index] = still[delay - first_lag] * float(scale * pulse.peak());
            }
        }
    }

    const int channels;
    // Static echoes are taken out and stay out.
    const bool notched;
    mean_pulse pulse;
    const geometry& layout = pulse.layout;
    doppler_filter window;
    residual samples;
    std::optional<canceller> cancellation;
    std::vector<pulse_rows> profiles;
    doppler_map map;
    map_noise noise;
    detector finder;
    const std::vector<cfloat> still_shape;
    const slow_band_filter slow_filter{layout.pulses};
    aligned_vector<float> tile;
};

signal_chain::signal_chain(const waveform& shape, const radar_settings& settings, int channels)
    : d_stages(std::make_unique<stages>(shape, settings, channels))
{
}

signal_chain::~signal_chain() = default;

void signal_chain::check_pfa(double pfa)
{
    in_range("pfa", pfa, radar_settings::min_pfa, radar_settings::max_pfa);
}
const geometry& signal_chain::layout() const { return d_stages->layout; }
int signal_chain::samples_before() const { return d_stages->samples.samples_before(); }
int signal_chain::samples_after() const { return d_stages->samples.samples_after(); }

interval_result signal_chain::process(const interval_view& interval, const request& wanted,
                                      float* map)
{
    return d_stages->process(interval, wanted, map);
}

} // namespace gr::radcom

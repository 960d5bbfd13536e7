#include "core/radar/geometry.h"

#include "core/dsp/checks.h"

#include <algorithm>
#include <cmath>

namespace gr::radcom
{
namespace
{

// Puts a slow walker two rows clear of the static clutter.
constexpr double default_resolution_mps = 0.5;
constexpr int fewest_default_pulses = 64;

int default_pulses(const map_settings& settings, int period)
{
    const double interval_s = speed_of_light / (2 * settings.center_freq * default_resolution_mps);
    const double wanted =
        std::max<double>(interval_s * settings.samp_rate / period, fewest_default_pulses);
    // A quarter of each limit keeps the defaults within a few hundred megabytes.
    const int most = std::min<int64_t>({map_settings::max_pulses / 4,
                                        map_settings::max_interval_samples / 4 / period,
                                        map_settings::max_cells / 4 / settings.delays});
    int pulses = 1;
    while (2 * pulses <= most && pulses * M_SQRT2 < wanted)
        pulses *= 2;
    return std::max(pulses, 4);
}

map_settings one_pulse_if_single(const delay_doppler_settings& settings)
{
    require(settings.form == "train" || settings.form == "single",
            "form must be train or single, not '", settings.form, "'");
    map_settings result = settings;
    if (settings.form == "single") {
        require(settings.pulses == 0 || settings.pulses == 1,
                "pulses must be 0 or 1 when form is single, not ", settings.pulses);
        result.pulses = 1;
    }
    return result;
}

} // namespace

void check_rates(double samp_rate, double center_freq)
{
    in_range("samp_rate", samp_rate, waveform::min_samp_rate, waveform::max_samp_rate);
    in_range("center_freq", center_freq, waveform::min_center_freq, waveform::max_center_freq);
}

geometry::geometry(const waveform& shape, const map_settings& settings)
    : samp_rate(settings.samp_rate), center_freq(settings.center_freq),
      pulse_length(shape.samples_per_pulse()), subpulse_length(shape.samples_per_subpulse()),
      period(shape.period(settings.pri)),
      oversampling(std::max(1.0, double(subpulse_length) / (shape.tones() * shape.tone_step()))),
      permuted(shape.permute())
{
    check_rates(samp_rate, center_freq);
    delays = in_range("delays", settings.delays, 1, map_settings::max_delays);
    pulses = in_range("pulses", settings.pulses, 0, map_settings::max_pulses);
    if (pulses == 0)
        pulses = default_pulses(settings, period);
    require(int64_t(pulses) * period <= map_settings::max_interval_samples,
            "pulses times pri must be at most ", map_settings::max_interval_samples,
            " samples, not ", int64_t(pulses) * period);
    require(int64_t(pulses) * delays <= map_settings::max_cells,
            "pulses times delays must be at most ", map_settings::max_cells, " map cells, not ",
            int64_t(pulses) * delays);
    rows = pulses;
    row_hz = samp_rate / interval_samples();
}

geometry::geometry(const waveform& shape, const delay_doppler_settings& settings)
    : geometry(shape, one_pulse_if_single(settings))
{
    if (settings.form != "single")
        return;
    rows = in_range("dopplers", settings.dopplers, 1, map_settings::max_pulses);
    require(int64_t(rows) * delays <= map_settings::max_cells,
            "dopplers times delays must be at most ", map_settings::max_cells, " map cells, not ",
            int64_t(rows) * delays);
    row_hz = in_range("doppler_step", settings.doppler_step, 0, samp_rate);
    if (row_hz == 0)
        row_hz = samp_rate / (4 * pulse_length);
}

double geometry::centre_time_s(uint64_t first_sample) const
{
    return (first_sample + (train_samples() - 1) / 2.0) / samp_rate;
}

} // namespace gr::radcom

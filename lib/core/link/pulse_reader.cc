#include "core/link/pulse_reader.h"

#include "core/dsp/fractional_delay.h"
#include "core/waveform/modulator.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::radcom
{
namespace
{

// Samples read with one fractional delay; 100 ppm moves it by 0.013 sample over a run.
constexpr int run_length = 128;
constexpr int fractions = 256;
constexpr int taps_before = interpolator_taps / 2 - 1;
constexpr double max_rotation_error = 0.001; // cycles over a run

using tap_table = std::array<std::array<float, interpolator_taps>, fractions + 1>;

tap_table design_taps()
{
    tap_table table;
    for (int fraction = 0; fraction < fractions; ++fraction)
        table[fraction] = interpolator<interpolator_taps>(double(fraction) / fractions).taps;
    // A fraction that rounds up to the next sample.
    table[fractions] = {};
    table[fractions][taps_before + 1] = 1;
    return table;
}

} // namespace

void alignment::next_pulse(int period)
{
    start += period;
    delay.advance(period);
    carrier.advance(period);
}

pulse_reader::pulse_reader(const waveform& shape)
    : d_length(shape.samples_per_pulse()),
      d_tone_spacing(double(shape.tone_step()) / shape.samples_per_subpulse()),
      d_centre_tone(0.5 * (shape.tones() - 1)),
      d_band_centre(shape.first_tone() / shape.samples_per_subpulse() +
                    d_tone_spacing * d_centre_tone),
      d_rotation(run_length, 1.0f)
{
}

ramp pulse_reader::rotation(const alignment& where) const
{
    return {where.carrier.value + d_band_centre * where.delay.value,
            where.carrier.slope + d_band_centre * where.delay.slope};
}

int64_t pulse_reader::position(const alignment& where, int index) const
{
    return where.start + index + int64_t(where.delay.at(index - centre_sample()));
}

void pulse_reader::read(const sample_history& history, int antenna, const alignment& where,
                        int first, int count, cfloat* out)
{
    static const tap_table taps = design_taps();
    const ramp turn = rotation(where);
    if (std::abs(turn.slope - d_rotation_slope) * run_length > max_rotation_error) {
        d_rotation_slope = turn.slope;
        cdouble step = std::polar(1.0, -two_pi * turn.slope);
        for (int known = 1; known < run_length; known *= 2, step *= step)
            RADCOM_SIMD(scale_samples)(d_rotation.data(), cfloat(step), known, &d_rotation[known]);
    }
    for (int done = 0; done < count; done += run_length) {
        const int run = std::min(run_length, count - done);
        const double half = 0.5 * (run - 1), middle = first + done + half - centre_sample();
        const double delay = where.delay.at(middle), whole = std::floor(delay);
        const int64_t from = where.start + first + done + int64_t(whole) - taps_before;
        if (!history.holds(from, run + interpolator_taps - 1)) {
            std::fill_n(out + done, run, cfloat{});
            continue;
        }
        const cfloat factor = where.gain * phasor(d_rotation_slope * half - turn.at(middle));
        RADCOM_SIMD(interpolate_and_rotate)(history.at(antenna, from),
                                            taps[int((delay - whole) * fractions + 0.5)].data(),
                                            d_rotation.data(), factor, run, out + done);
    }
}

} // namespace gr::radcom

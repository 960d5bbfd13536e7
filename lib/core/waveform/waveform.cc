#include <gnuradio/radcom/waveform.h>

#include "core/dsp/checks.h"
#include "core/waveform/mapping.h"

#include <cmath>

namespace gr::radcom
{

waveform::waveform(int64_t tones, int64_t psk_order, std::optional<int64_t> samples_per_subpulse,
                   int64_t tone_step, std::optional<double> first_tone, bool permute,
                   std::optional<int64_t> pri, std::optional<double> samp_rate,
                   std::optional<double> center_freq)
    : d_tones(in_range("tones", tones, 2, max_tones)),
      d_psk_order(in_range("psk_order", psk_order, 1, max_psk_order)),
      d_tone_step(in_range("tone_step", tone_step, 1, max_samples_per_pulse / tones / tones)),
      d_samples_per_subpulse(in_range("samples_per_subpulse",
                                      samples_per_subpulse.value_or(2 * tones * tone_step), 2,
                                      max_samples_per_pulse / tones)),
      d_first_tone(first_tone.value_or(-0.5 * tone_step * (tones - 1))), d_permute(permute),
      d_pri(pri), d_samp_rate(samp_rate), d_center_freq(center_freq)
{
    require(std::isfinite(d_first_tone), "first_tone must be finite, not ", d_first_tone);
    const double nyquist = 0.5 * d_samples_per_subpulse, last_tone = tone_frequency(d_tones - 1);
    require(d_first_tone >= -nyquist && last_tone < nyquist, "the tones alias: they run from ",
            d_first_tone, " to ", last_tone,
            " cycles per subpulse, but samples_per_subpulse = ", d_samples_per_subpulse,
            " holds only ", -nyquist, " to below ", nyquist,
            first_tone ? "; raise it or move first_tone" : "; raise it");
    d_bits_per_pulse = index_bits(d_tones, d_psk_order, d_permute);
    // Each of these refuses a value out of range.
    period(), rate(), carrier();
}

int waveform::period(std::optional<int64_t> given) const
{
    const int64_t pri = given.value_or(d_pri.value_or(0));
    require(pri == 0 || (pri >= samples_per_pulse() && pri <= max_pri),
            "pri must be 0 (gapless) or from the pulse length, ", samples_per_pulse(), ", to ",
            max_pri, " samples, not ", pri);
    return pri ? pri : samples_per_pulse();
}

double waveform::rate(std::optional<double> given) const
{
    return in_range("samp_rate", given.value_or(d_samp_rate.value_or(default_samp_rate)),
                    min_samp_rate, max_samp_rate);
}

double waveform::carrier(std::optional<double> given) const
{
    return in_range("center_freq", given.value_or(d_center_freq.value_or(default_center_freq)),
                    min_center_freq, max_center_freq);
}

} // namespace gr::radcom

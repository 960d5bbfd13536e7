#pragma once

#include <cstdint>
#include <optional>

namespace gr::radcom
{

/*!
 * \brief The validated parameters of the pulse, shared by every block.
 *
 * A pulse has L = tones subpulses of S samples. With tone indices p and phase digits m, sample k of
 * subpulse l is exp(2 pi j ((first_tone + tone_step p[l]) k / S + m[l] / psk_order)).
 *
 * In streams, the symbol of one pulse is 2 L bytes: p, then m.
 */
class waveform
{
public:
    static constexpr int max_tones = 256;
    static constexpr int max_psk_order = 64;
    static constexpr int max_samples_per_pulse = 1 << 20;
    static constexpr int max_pri = 1 << 22;

    /*!
     * \param tones number of tones, and of subpulses
     * \param psk_order number of phases; 1 leaves the data to the tone order alone
     * \param samples_per_subpulse by default 2 * tones * tone_step
     * \param tone_step tone spacing in cycles per subpulse
     * \param first_tone lowest tone in cycles per subpulse; by default the band is centred
     * \param permute false keeps the tones in ascending order
     * \throws std::invalid_argument for a value out of range or tones that alias
     */
    explicit waveform(int64_t tones = 8, int64_t psk_order = 4,
                      std::optional<int64_t> samples_per_subpulse = {}, int64_t tone_step = 1,
                      std::optional<double> first_tone = {}, bool permute = true);

    int tones() const { return d_tones; }
    int psk_order() const { return d_psk_order; }
    int samples_per_subpulse() const { return d_samples_per_subpulse; }
    int tone_step() const { return d_tone_step; }
    double first_tone() const { return d_first_tone; }
    bool permute() const { return d_permute; }

    //! floor(log2(number of distinct pulses)).
    int bits_per_pulse() const { return d_bits_per_pulse; }
    int samples_per_pulse() const { return d_tones * d_samples_per_subpulse; }
    int bytes_per_symbol() const { return 2 * d_tones; }

    //! Frequency of a tone in cycles per subpulse.
    double tone_frequency(int tone) const { return d_first_tone + d_tone_step * tone; }

    //! The pulse period in samples for a block's `pri` argument, where 0 means gapless.
    int period(int64_t pri) const;

private:
    int d_tones, d_psk_order, d_tone_step, d_samples_per_subpulse;
    double d_first_tone;
    bool d_permute;
    int d_bits_per_pulse;
};

} // namespace gr::radcom

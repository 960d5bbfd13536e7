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
    //! What holds when neither a block nor its waveform is given one.
    static constexpr double default_samp_rate = 20e6, default_center_freq = 5.8e9;
    static constexpr double min_samp_rate = 1e-3, max_samp_rate = 1e12;
    static constexpr double min_center_freq = 1, max_center_freq = 1e15;

    /*!
     * \param tones number of tones, and of subpulses
     * \param psk_order number of phases; 1 leaves the data to the tone order alone
     * \param samples_per_subpulse by default 2 * tones * tone_step
     * \param tone_step tone spacing in cycles per subpulse
     * \param first_tone lowest tone in cycles per subpulse; by default the band is centred
     * \param permute false keeps the tones in ascending order
     * \param pri, samp_rate, center_freq for every block that is not given its own
     * \throws std::invalid_argument for a value out of range or tones that alias
     */
    explicit waveform(int64_t tones = 8, int64_t psk_order = 4,
                      std::optional<int64_t> samples_per_subpulse = {}, int64_t tone_step = 1,
                      std::optional<double> first_tone = {}, bool permute = true,
                      std::optional<int64_t> pri = {}, std::optional<double> samp_rate = {},
                      std::optional<double> center_freq = {});

    int tones() const { return d_tones; }
    int psk_order() const { return d_psk_order; }
    int samples_per_subpulse() const { return d_samples_per_subpulse; }
    int tone_step() const { return d_tone_step; }
    double first_tone() const { return d_first_tone; }
    bool permute() const { return d_permute; }
    std::optional<int64_t> pri() const { return d_pri; }
    std::optional<double> samp_rate() const { return d_samp_rate; }
    std::optional<double> center_freq() const { return d_center_freq; }

    //! floor(log2(number of distinct pulses)).
    int bits_per_pulse() const { return d_bits_per_pulse; }
    int samples_per_pulse() const { return d_tones * d_samples_per_subpulse; }
    int bytes_per_symbol() const { return 2 * d_tones; }

    //! Frequency of a tone in cycles per subpulse.
    double tone_frequency(int tone) const { return d_first_tone + d_tone_step * tone; }

    //! The pulse period in samples for a block's `pri`: 0 is gapless, and none is the waveform's.
    int period(std::optional<int64_t> pri = {}) const;
    //! A block's own sample rate, else the waveform's, else the default.
    double rate(std::optional<double> samp_rate = {}) const;
    //! The same for the carrier frequency.
    double carrier(std::optional<double> center_freq = {}) const;

private:
    int d_tones, d_psk_order, d_tone_step, d_samples_per_subpulse;
    double d_first_tone;
    bool d_permute;
    int d_bits_per_pulse;
    std::optional<int64_t> d_pri;
    std::optional<double> d_samp_rate, d_center_freq;
};

} // namespace gr::radcom

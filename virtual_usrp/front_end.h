#pragma once

#include "arrival.h"
#include "tuning.h"

namespace virtual_usrp
{

/*!
 * What a B210 does to a signal on its way out and in: converters, filters, mixers and amplifier.
 *
 * The transmitter is modelled at twice the sample rate, so that its spur, image and distortion
 * meet the receiver's filter at their true frequencies. That filter commutes with the air, and is
 * applied once for all channels.
 */
class front_end
{
public:
    //! Samples that the two filters take together.
    static constexpr int delay = 23;

    explicit front_end(const settings& arguments);

    //! The next samples as a receiver would see them with no path loss. Null is silence.
    void transmit(const sample* samples, size_t count, double seconds, const tuning& front,
                  sample* out);

    //! The receiver's oscillator during the last transmit().
    std::vector<sample> receive_oscillator() const;
    //! Turns what reached a channel into its converter's samples.
    void receive(const chain& receiver, const arrival& heard, const tuning& front, sample* samples);

    //! The DSP's oscillators start again with each burst and each stream.
    void restart_transmitter();
    void restart_receiver();

private:
    static constexpr size_t branch_taps = 24;

    //! Every second tap of a filter at twice the sample rate, with the input that it remembers.
    struct branch {
        std::array<float, branch_taps> real{}, imag{};
        std::vector<sample> memory = std::vector<sample>(branch_taps - 1 + max_step);

        sample* input() { return &memory[branch_taps - 1]; }
        void add_to(sample* out, size_t count);
    };

    void design_filters(const tuning& front);
    void advance_synthesizers(double rate);
    void mix_and_amplify(sample* samples, double seconds, bool on, const tuning& front);

    const double d_phase_rms;
    noise_source d_noise;
    size_t d_count = 0;
    std::array<double, 6> d_designed_for{};
    std::array<branch, 2> d_interpolator, d_decimator;
    sample d_phases; // the transmitter's in the real part, the receiver's in the imaginary
    sample d_tx_oscillator = 1, d_rx_oscillator = 1;
    std::vector<sample> d_phase_history, d_mirrored;
};

} // namespace virtual_usrp

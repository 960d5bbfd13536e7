#pragma once

#include "core/radar/cancel/amplifier.h"
#include "core/radar/cancel/interferers.h"
#include "core/radar/cancel/mirror_images.h"
#include "core/radar/cancel/movers.h"
#include "core/radar/cancel/phase_noise.h"

namespace gr::radcom
{

// Makes the profiles that an ideal radio would give of the movers alone, had every pulse been the
// mean pulse. A first sweep over the samples finds the movers, and a second takes them out along
// with the radio's faults. More follow only while strong movers are left.
class canceller
{
public:
    canceller(mean_pulse& pulse, residual& samples);
    canceller(const canceller&) = delete;

    // Fills the profiles of each channel. They keep a mean that the static taps also hold.
    void cancel(std::vector<pulse_rows>& profiles);

    // What was found on the way.
    const profile& static_taps(int channel) const { return d_scenes[channel].taps(); }
    double phase_noise_deg() const { return d_phase_noise.rms_deg(); }
    double blanked_share() const { return d_interferers.blanked_share(); }
    // The receiver's own noise per sample, as far as it can be told from the rest.
    double receiver_noise() const;

private:
    bool is_harmless(const doppler_band::outcome& left) const;
    bool may_hide_phase_noise() const;
    bool has_faults();
    void fit_static_scene();
    // `fitted` is the power of the movers that the last sweep found.
    void subtract_echoes(int sweep, double fitted);
    void remove_radio_faults();
    void make_profiles(std::vector<pulse_rows>& profiles);
    doppler_band::outcome fit_movers(std::vector<pulse_rows>& profiles, bool has_phase_noise);

    mean_pulse& d_pulse;
    residual& d_samples;
    // The fits have their own window, so that the user's choice does not change them.
    doppler_filter d_window;
    spline_fit d_splines;
    // By channel.
    std::vector<static_scene> d_scenes;
    std::deque<movers> d_movers;
    amplifier d_amplifier;
    interferers d_interferers;
    mirror_images d_images;
    phase_noise d_phase_noise;
    bool d_has_interference = false, d_spared_bursts = false;
    bool d_has_phase_noise = false, d_removed_phase_noise = false;
};

} // namespace gr::radcom

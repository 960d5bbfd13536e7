#pragma once

#include "core/radar/cancel/distortion.h"
#include "core/radar/cancel/interferers.h"
#include "core/radar/interval_result.h"
#include "core/radar/cancel/movers.h"
#include "core/radar/cancel/phase_noise.h"

namespace gr::radcom
{

// Makes the profiles that an ideal radio would give of the movers alone, had every pulse been the
// mean pulse. The stages are listed in clean_samples().
class canceller
{
public:
    canceller(mean_pulse& pulse, residual& samples);
    canceller(const canceller&) = delete;

    // Fills the profiles of each channel, using `map` as work space. Returns whether that is left
    // as their map under a Hann window. The profiles may keep a mean that the static taps also
    // hold.
    bool cancel(std::vector<pulse_rows>& profiles, doppler_map& map);

    // What was found on the way.
    const profile& static_taps(int channel) const { return d_scenes[channel].taps(); }
    double phase_noise_deg() const { return d_phase_noise.rms_deg(); }
    double blanked_share() const { return d_interferers.blanked_share(); }
    // The receiver's own noise per sample, as far as it can be told from the rest.
    double receiver_noise() const;

private:
    // What a pass takes out, besides all that comes before it here.
    enum class depth { echoes, bursts, radio };

    void clean_samples(depth reached);
    depth deeper(depth reached);
    void make_profiles(std::vector<pulse_rows>& profiles);
    double refit_static(std::vector<pulse_rows>& profiles);

    mean_pulse& d_pulse;
    residual& d_samples;
    // The fits have their own window, so that the user's choice does not change them.
    doppler_filter d_window;
    std::vector<static_scene> d_scenes;
    movers d_movers;
    interferers d_interferers;
    distortion d_distortion;
    phase_noise d_phase_noise;
    bool d_has_bursts = false, d_has_phase_noise = false, d_removed_phase_noise = false;
};

} // namespace gr::radcom

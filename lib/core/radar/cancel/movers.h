#pragma once

#include "core/radar/cancel/doppler_band.h"

#include <deque>

namespace gr::radcom
{

// The echoes of all that moves in one channel, so that they can be taken out of the samples.
//
// Every pulse has its own range sidelobes, so a strong mover raises the floor of the whole map. One
// band around zero Doppler holds a whole street, and a strong echo beyond it gets a band of its
// own. In the end all is put back as if every pulse had been the mean pulse, so nothing is lost.
class movers
{
public:
    movers(spline_fit& splines, doppler_filter& window, const static_scene& scene);

    void begin();
    // Fits what the profiles hold besides the model. The noise is a power per sample.
    doppler_band::outcome fit(pulse_rows& profiles, double noise, bool has_phase_noise);
    // Takes that fit into the model, and adds its echo to the channel's `still`.
    void commit(residual& samples, int channel);
    void restore(pulse_rows& profiles);

private:
    void open_bands(pulse_rows& profiles, const std::vector<float>& energies, double noise,
                    bool has_phase_noise);
    bool covered(double bins) const;

    spline_fit& d_splines;
    doppler_filter& d_window;
    const static_scene& d_scene;
    // The first is centred on zero. Those from d_used on are kept only for their memory.
    std::deque<doppler_band> d_bands;
    size_t d_used = 0;
};

} // namespace gr::radcom

#pragma once

#include "front_end.h"
#include "other_radios.h"

#include <fstream>

namespace virtual_usrp
{

//! Everything between the DAC and the ADC: delay, leakage, a target, noise, clipping.
class air
{
public:
    explicit air(const settings& scene);

    //! Put the next samples, at most max_step, on the air; null means silence.
    void transmit(const sample* samples, size_t count, double seconds, const tuning& front);

    /*!
     * What the channels hear of this radio during the last transmit(), which began at the sampling
     * instant `index`. `skew` is how far the transmitter's instants lag the receiver's, in samples.
     */
    arrival listen(const std::vector<size_t>& channels, double index, double skew,
                   const tuning& front);

    //! Adds the other radios and converts. False, with nothing changed, if one is not there yet.
    bool receive(arrival& heard, const tuning& front);

    //! A burst begins.
    void restart_transmitter();
    //! The receiver's stream begins again.
    void restart_receiver();

    //! Null unless the air is shared.
    other_radios* others() { return d_others ? &*d_others : nullptr; }

private:
    void add_path(double delay, double gain, double cycles, double step, sample* out);
    void add_own_paths(size_t channel, double skew, const tuning& front, sample* out);
    void log(const tuning& front);

    const settings d_scene;
    std::optional<front_end> d_front_end;
    std::optional<other_radios> d_others;
    std::vector<sample> d_sent;
    size_t d_end;
    size_t d_count = 0;
    double d_seconds = 0;
    std::vector<sample> d_remote, d_path;
    noise_source d_noise;
    std::ofstream d_tx_file, d_log_file;
    std::ifstream d_rx_file;
    std::array<double, 8> d_logged{};
};

} // namespace virtual_usrp

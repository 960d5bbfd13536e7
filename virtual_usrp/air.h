#pragma once

#include "front_end.h"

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
     * What a channel hears during the last transmit(). `skew` is how far the transmitter's
     * sampling instants lag the receiver's, in samples.
     */
    void receive(size_t channel, double skew, const tuning& front, sample* out);

    //! A burst or the receiver's stream begins.
    void restart();

private:
    void add_path(double delay, double gain, double cycles, double step, sample* out);
    void log(const tuning& front);

    const settings d_scene;
    std::optional<front_end> d_front_end;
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

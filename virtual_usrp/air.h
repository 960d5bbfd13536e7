#pragma once

#include "settings.h"

#include <array>
#include <complex>
#include <cstdint>
#include <fstream>
#include <vector>

namespace virtual_usrp
{

using sample = std::complex<float>;
constexpr size_t rx_channels = 2;

//! What the user has set on the front ends.
struct tuning {
    double rate = 1e6;
    double tx_freq = 1e9;
    double tx_gain_db = 0;
    std::array<double, rx_channels> rx_freq{1e9, 1e9};
    std::array<double, rx_channels> rx_gain_db{};
};

//! Everything between the DAC and the ADC: delay, leakage, a target, noise, clipping.
class air
{
public:
    //! The most samples that one call may carry.
    static constexpr size_t max_step = 2048;

    explicit air(const settings& scene);

    //! Put the next samples on the air; null means silence.
    void transmit(const sample* samples, size_t count, const tuning& front);

    /*!
     * What a channel hears during the last transmit(), which began at `seconds`. `skew`
     * is how far the transmitter's sampling instants lag the receiver's, in samples.
     */
    void receive(size_t channel, double seconds, double skew, const tuning& front, sample* out);

private:
    void add_path(double delay, double gain, double cycles, double step, sample* out);
    uint64_t random();

    const settings d_scene;
    std::vector<sample> d_sent;
    size_t d_end;
    size_t d_count = 0;
    std::vector<sample> d_remote, d_path, d_noise;
    std::ofstream d_tx_file;
    std::ifstream d_rx_file;
    uint64_t d_random;
};

} // namespace virtual_usrp

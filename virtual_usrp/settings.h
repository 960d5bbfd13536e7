#pragma once

#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace virtual_usrp
{

constexpr size_t max_rx_channels = 8;

//! What the transmitter does with the rest of a burst that was late or ran dry.
enum class recovery {
    resume, //!< drop packets until one is on time
    slip,   //!< send the rest at once, whatever its time stamps say
    drop,   //!< drop packets until the burst ends
};

//! The device arguments. docs/virtual-usrp.md describes each.
struct settings {
    explicit settings(const std::map<std::string, std::string>& arguments);

    //! The target starts again once it has covered half its range.
    double range_at(double seconds) const;
    //! The phase in a receive channel of a wave whose angle from broadside has this sine.
    double cycles_of(size_t channel, double sine) const;
    //! True hertz for each that the radio counts.
    double crystal() const { return 1 + 1e-6 * ppm; }

    std::string serial;
    bool b210 = false;             //!< all of a B210's behaviour
    bool two_transmitters = false; //!< and its rule on channel counts
    size_t rx_channels = 2;
    size_t boards = 1; //!< which share the receive channels, and have a transmitter each
    double master_clock_rate = 100e6;
    bool automatic_clock = false;
    double phase_noise_deg = 0.6;

    double delay = 47.3;
    double leakage_db = -10;
    double target_db = -50;
    std::optional<double> noise_db; //!< by default a B210's depends on the rate
    double range = 600;
    double range_rate = -20;
    double angle = 0, leakage_angle = 0; //!< degrees from broadside
    double spacing = 0.5;                //!< wavelengths
    double seed = 0;
    std::vector<double> channel_cycles, channel_gain_db;

    std::string air;     //!< the folder that it shares with other radios
    double x = 0, y = 0; //!< metres along the line of antennas, and broadside to it
    double ppm = 0;
    double link_db = -20;
    double outage = 0;
    // Longer than a radio waits for its own host, and shorter than the commands' timeout.
    double air_patience = 4;

    bool realtime = false;
    double speed = 1;
    double buffer = 0.05;
    double recv_frames = 16, send_frames = 16;
    double send_queue = 0; //!< samples, in place of those
    double max_rate = 1e12;

    // Seconds from the start of streaming, in ascending order.
    std::deque<double> overflow_at, underflow_at, late_at, silent_at, spike_at;
    double fault_length = 0.02;
    bool late_receiver = false;
    bool refuse_stream = false;
    recovery after_fault = recovery::resume;

    std::string tx_file, rx_file, log_file;
};

} // namespace virtual_usrp

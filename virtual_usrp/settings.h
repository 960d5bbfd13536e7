#pragma once

#include <deque>
#include <map>
#include <string>

namespace virtual_usrp
{

//! What the transmitter does with the rest of a burst that was late or ran dry.
enum class recovery {
    resume, //!< drop packets until one is on time
    slip,   //!< send the rest at once, whatever its time stamps say
    drop,   //!< drop packets until the burst ends
};

//! The device arguments. docs/hardware.md describes each.
struct settings {
    explicit settings(const std::map<std::string, std::string>& arguments);

    double master_clock_rate = 100e6;
    double delay = 47.3;
    double leakage_db = -10;
    double target_db = -50;
    double noise_db = -60;
    double range = 600;
    double range_rate = -20;
    double seed = 0;

    bool b210 = false;
    bool realtime = false;
    double buffer = 0.05;

    // Seconds from the start of streaming, in ascending order.
    std::deque<double> overflow_at, underflow_at, late_at, silent_at;
    double fault_length = 0.02;
    bool late_receiver = false;
    bool refuse_stream = false;
    recovery after_fault = recovery::resume;

    std::string tx_file, rx_file;
};

} // namespace virtual_usrp

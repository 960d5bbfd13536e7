#include "settings.h"

#include <algorithm>
#include <cmath>
#include <locale>
#include <random>
#include <sstream>
#include <stdexcept>

namespace virtual_usrp
{
namespace
{

class reader
{
public:
    explicit reader(const std::map<std::string, std::string>& arguments) : d_arguments(arguments) {}

    bool has(const std::string& key) const { return d_arguments.count(key) != 0; }
    std::string text(const std::string& key) const { return has(key) ? d_arguments.at(key) : ""; }
    bool flag(const std::string& key) const { return has(key) && parse(key, text(key), 0, 1) != 0; }

    void number(const std::string& key, double& value, double low, double high) const
    {
        if (has(key))
            value = parse(key, text(key), low, high);
    }

    std::vector<double> numbers(const std::string& key, double low, double high) const
    {
        std::vector<double> list;
        std::istringstream stream(text(key));
        for (std::string item; std::getline(stream, item, ':');)
            list.push_back(parse(key, item, low, high));
        return list;
    }

    std::deque<double> times(const std::string& key) const
    {
        std::vector<double> list = numbers(key, 0, 1e6);
        std::sort(list.begin(), list.end());
        return {list.begin(), list.end()};
    }

    bool names_b210(const std::string& key) const
    {
        if (!text(key).empty() && text(key) != "b210")
            throw std::invalid_argument("the device argument " + key + " can only be b210");
        return !text(key).empty();
    }

private:
    static double parse(const std::string& key, const std::string& text, double low, double high)
    {
        std::istringstream stream(text);
        stream.imbue(std::locale::classic());
        double value = 0;
        if (stream >> value && stream.eof() && value >= low && value <= high)
            return value;
        std::ostringstream message;
        message << "the device argument " << key << " must be a number from " << low << " to "
                << high << ", not '" << text << "'";
        throw std::invalid_argument(message.str());
    }

    const std::map<std::string, std::string>& d_arguments;
};

std::vector<double> read_channel_cycles(const reader& read, double seed)
{
    std::vector<double> cycles;
    if (read.text("channel_phase") == "random") {
        std::mt19937 generator(static_cast<uint32_t>(seed) + 1);
        while (cycles.size() < max_rx_channels)
            cycles.push_back(static_cast<double>(generator()) / 0x1p32);
    } else if (read.has("channel_phase")) {
        for (const double degrees : read.numbers("channel_phase", -360, 360))
            cycles.push_back(degrees / 360);
    } else {
        while (cycles.size() < max_rx_channels)
            cycles.push_back(0.37 * static_cast<double>(cycles.size() + 1));
    }
    cycles.resize(max_rx_channels);
    return cycles;
}

recovery read_recovery(const std::string& policy)
{
    if (policy == "slip")
        return recovery::slip;
    if (policy == "drop")
        return recovery::drop;
    if (policy.empty() || policy == "resume")
        return recovery::resume;
    throw std::invalid_argument(
        "the device argument after_fault must be resume, slip or drop, not '" + policy + "'");
}

void read_air(const reader& read, settings& radio)
{
    radio.air = read.text("air");
    if (read.has("air") && radio.air.empty())
        throw std::invalid_argument("the device argument air must name a folder");
    for (const std::string key : {"position", "ppm", "link_db", "outage", "air_patience"})
        if (read.has(key) && radio.air.empty())
            throw std::invalid_argument("the device argument " + key + " needs air=FOLDER");
    if (read.has("position")) {
        const std::vector<double> place = read.numbers("position", -1e5, 1e5);
        if (place.size() != 2)
            throw std::invalid_argument("the device argument position must be X:Y, not '" +
                                        read.text("position") + "'");
        radio.x = place[0];
        radio.y = place[1];
    }
    read.number("ppm", radio.ppm, -200, 200);
    read.number("link_db", radio.link_db, -300, 40);
    read.number("outage", radio.outage, 0, 1);
    read.number("air_patience", radio.air_patience, 0.1, 3600);
}

// Radios that hear each other must not have the same noise.
double seed_of(const std::string& serial)
{
    uint32_t seed = 0;
    for (const unsigned char letter : serial)
        seed = (seed + letter) * 7919 % 1000000007;
    return seed;
}

} // namespace

double settings::range_at(double seconds) const
{
    return range + std::fmod(range_rate * seconds, range / 2);
}

double settings::cycles_of(size_t channel, double sine) const
{
    return channel_cycles[channel] + static_cast<double>(channel) * spacing * sine;
}

settings::settings(const std::map<std::string, std::string>& arguments)
{
    const reader read(arguments);
    b210 = read.names_b210("profile");
    two_transmitters = read.names_b210("model") || b210;
    if (b210) {
        master_clock_rate = 16e6;
        automatic_clock = !read.has("master_clock_rate");
        leakage_db = -40;
        target_db = -80;
        link_db = -50;
    }
    serial = read.text("serial");
    read_air(read, *this);
    if (!air.empty())
        seed = seed_of(serial);
    double channels = 2;
    read.number("channels", channels, 2, two_transmitters ? 2 : max_rx_channels);
    rx_channels = static_cast<size_t>(channels);
    double board_count = 1;
    read.number("boards", board_count, 1, two_transmitters || rx_channels % 2 != 0 ? 1 : 2);
    boards = static_cast<size_t>(board_count);
    read.number("master_clock_rate", master_clock_rate, 1e6, b210 ? 61.44e6 : 250e6);
    read.number("phase_noise_deg", phase_noise_deg, 0, 5);

    // The filters take that long.
    read.number("delay", delay, b210 ? 40 : 16, air.empty() ? 8e6 : 1e5);
    read.number("leakage_db", leakage_db, -300, 40);
    read.number("target_db", target_db, -300, 40);
    if (read.has("noise_db") || !b210)
        read.number("noise_db", noise_db.emplace(-60), -300, 0);
    read.number("range", range, 1, 1e5);
    read.number("range_rate", range_rate, -1e4, 1e4);
    read.number("angle", angle, -90, 90);
    read.number("leakage_angle", leakage_angle, -90, 90);
    read.number("spacing", spacing, 0, 100);
    read.number("seed", seed, 0, 4e9);
    channel_cycles = read_channel_cycles(read, seed);
    channel_gain_db = read.numbers("channel_gain_db", -300, 40);
    channel_gain_db.resize(max_rx_channels);

    realtime = read.flag("realtime");
    read.number("speed", speed, 1, 1000);
    read.number("buffer", buffer, 1e-3, 0.25);
    read.number("num_recv_frames", recv_frames, 1, 4096);
    read.number("num_send_frames", send_frames, 1, 4096);
    read.number("send_queue", send_queue, 8192, 1 << 24);
    read.number("max_rate", max_rate, 1, 1e12);

    overflow_at = read.times("overflow_at");
    underflow_at = read.times("underflow_at");
    late_at = read.times("late_at");
    silent_at = read.times("silent_at");
    spike_at = read.times("spike_at");
    read.number("fault_length", fault_length, 1e-6, 10);
    late_receiver = read.flag("late_receiver");
    refuse_stream = read.flag("refuse_stream");
    after_fault = read_recovery(read.text("after_fault"));

    tx_file = read.text("tx_file");
    rx_file = read.text("rx_file");
    log_file = read.text("log_file");
}

} // namespace virtual_usrp

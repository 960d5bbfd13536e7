#include "settings.h"

#include <algorithm>
#include <locale>
#include <sstream>
#include <stdexcept>

namespace virtual_usrp
{
namespace
{

double parse(const std::string& key, const std::string& text, double low, double high)
{
    std::istringstream stream(text);
    stream.imbue(std::locale::classic());
    double value = 0;
    if (stream >> value && stream.eof() && value >= low && value <= high)
        return value;
    std::ostringstream message;
    message << "the device argument " << key << " must be a number from " << low << " to " << high
            << ", not '" << text << "'";
    throw std::invalid_argument(message.str());
}

} // namespace

settings::settings(const std::map<std::string, std::string>& arguments)
{
    const auto text = [&](const std::string& key) {
        const auto found = arguments.find(key);
        return found == arguments.end() ? std::string() : found->second;
    };
    const auto number = [&](const char* key, double& value, double low, double high) {
        if (arguments.count(key))
            value = parse(key, text(key), low, high);
    };
    const auto flag = [&](const char* key) {
        return arguments.count(key) && parse(key, text(key), 0, 1) != 0;
    };
    const auto times = [&](const char* key) {
        std::deque<double> list;
        std::istringstream stream(text(key));
        for (std::string item; std::getline(stream, item, ':');)
            list.push_back(parse(key, item, 0, 1e6));
        std::sort(list.begin(), list.end());
        return list;
    };

    number("master_clock_rate", master_clock_rate, 1e6, 250e6);
    number("delay", delay, 16, 8e6);
    number("leakage_db", leakage_db, -300, 40);
    number("target_db", target_db, -300, 40);
    number("noise_db", noise_db, -300, 0);
    number("range", range, 1, 1e5);
    number("range_rate", range_rate, -1e4, 1e4);
    number("seed", seed, 0, 4e9);
    number("buffer", buffer, 1e-3, 0.25);
    number("fault_length", fault_length, 1e-6, 10);
    b210 = text("model") == "b210";
    if (!b210 && !text("model").empty())
        throw std::invalid_argument("the device argument model can only be b210");
    realtime = flag("realtime");
    refuse_stream = flag("refuse_stream");
    late_receiver = flag("late_receiver");
    overflow_at = times("overflow_at");
    underflow_at = times("underflow_at");
    late_at = times("late_at");
    silent_at = times("silent_at");
    tx_file = text("tx_file");
    rx_file = text("rx_file");

    const std::string policy = text("after_fault");
    if (policy == "slip")
        after_fault = recovery::slip;
    else if (policy == "drop")
        after_fault = recovery::drop;
    else if (!policy.empty() && policy != "resume")
        throw std::invalid_argument(
            "the device argument after_fault must be resume, slip or drop, not '" + policy + "'");
}

} // namespace virtual_usrp

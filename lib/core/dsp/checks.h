#pragma once

#include <sstream>
#include <stdexcept>

namespace gr::radcom
{

// Throws std::invalid_argument, with the parts as its text, unless `condition` holds.
template <class... Parts>
void require(bool condition, const Parts&... parts)
{
    if (condition)
        return;
    std::ostringstream text;
    text.precision(12);
    (text << ... << parts);
    throw std::invalid_argument(text.str());
}

// Returns `value` if it lies in [low, high], which NaN does not.
template <class T>
T in_range(const char* name, T value, double low, double high)
{
    require(value >= low && value <= high, name, " must be from ", low, " to ", high, ", not ",
            value);
    return value;
}

} // namespace gr::radcom

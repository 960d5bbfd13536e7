#pragma once

#include <cstdint>

namespace gr::radcom
{

// The smallest power of two that is at least this.
constexpr int64_t power_of_two_from(int64_t least)
{
    int64_t size = 1;
    while (size < least)
        size *= 2;
    return size;
}

} // namespace gr::radcom

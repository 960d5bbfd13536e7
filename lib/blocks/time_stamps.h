// Device times as gr-uhd puts them in tags and messages.
#pragma once

#include "core/radio/sample_clock.h"

#include <pmt/pmt.h>

#include <optional>

namespace gr::radcom
{

// From a tuple or a pair of whole seconds and a fraction; empty for anything else.
inline std::optional<time_stamp> read_time_stamp(const pmt::pmt_t& value)
{
    const bool tuple = pmt::is_tuple(value) && pmt::length(value) == 2;
    if (!tuple && !pmt::is_pair(value))
        return std::nullopt;
    const pmt::pmt_t seconds = tuple ? pmt::tuple_ref(value, 0) : pmt::car(value);
    const pmt::pmt_t fraction = tuple ? pmt::tuple_ref(value, 1) : pmt::cdr(value);
    if (!(pmt::is_uint64(seconds) || pmt::is_integer(seconds)) || !pmt::is_real(fraction) ||
        !(std::abs(pmt::to_double(fraction)) <= 1))
        return std::nullopt;
    const int64_t whole = pmt::is_uint64(seconds) ? pmt::to_uint64(seconds) : pmt::to_long(seconds);
    return time_stamp{whole, pmt::to_double(fraction)};
}

inline pmt::pmt_t to_tag_value(time_stamp time)
{
    return pmt::make_tuple(pmt::from_uint64(time.seconds), pmt::from_double(time.fraction));
}

} // namespace gr::radcom

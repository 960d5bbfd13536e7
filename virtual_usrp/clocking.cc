#include "clocking.h"

#include <uhd/exception.hpp>

namespace virtual_usrp
{
namespace
{

// Two channels share the interface to the AD9361.
double highest_clock(size_t channels) { return channels > 1 ? 30.72e6 : 61.44e6; }

void require_within(const std::string& what, double hertz, size_t channels)
{
    if (hertz > highest_clock(channels) + 1)
        throw uhd::value_error(what + " is above a B210's " +
                               (channels > 1 ? "30.72 MHz on two channels" : "61.44 MHz"));
}

// The rate is doubled as often as fits, unless that is only once.
double automatic_clock(double rate, size_t channels)
{
    require_within("the sample rate", rate, channels);
    double clock = rate;
    while (2 * clock <= highest_clock(channels))
        clock *= 2;
    return clock < 4 * rate ? rate : clock;
}

} // namespace

clocking::clocking(machine& radio, const settings& arguments)
    : d_radio(radio), d_b210(arguments.b210), d_automatic(arguments.automatic_clock)
{
}

double clocking::lowest_rate() const { return d_radio.front().clock / (d_b210 ? 512 : 1024); }

double clocking::possible_shift(double hertz) const
{
    const double clock = d_radio.front().clock;
    return d_b210 ? std::remainder(hertz, clock) : std::clamp(hertz, -clock / 2, clock / 2);
}

void clocking::divide_for(double rate)
{
    const double clock = d_radio.front().clock;
    const double division = std::round(clock / std::clamp(rate, lowest_rate(), clock));
    d_radio.retune([&](tuning& t) { t.rate = clock / division; });
}

void clocking::set_clock(double hertz, size_t channels)
{
    require_within("the master clock rate", hertz, channels);
    if (!(hertz >= 220e3))
        throw uhd::value_error("the master clock rate is below a B210's 220 kHz");
    d_radio.retune([&](tuning& t) {
        t.clock = hertz;
        for (size_t k = 0; k < 2; ++k)
            for (chain* side : {&t.tx[k], &t.rx[k]})
                side->shift = std::remainder(side->shift, hertz);
    });
    divide_for(d_radio.front().rate);
}

void clocking::set_rate(double rate, size_t channels)
{
    if (!(rate > 0))
        throw uhd::value_error("the sample rate must be positive");
    if (d_automatic)
        set_clock(automatic_clock(rate, channels), channels);
    d_rate_set = true;
    divide_for(rate);
}

void clocking::make_room_for(size_t channels)
{
    if (d_automatic && d_rate_set)
        set_rate(d_radio.front().rate, channels);
    if (d_b210)
        require_within("the master clock rate", d_radio.front().clock, channels);
}

} // namespace virtual_usrp

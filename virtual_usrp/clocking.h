#pragma once

#include "machine.h"

namespace virtual_usrp
{

/*!
 * The master clock, and what depends on it: the sample rate and the DSP's shift.
 *
 * The plain device has a fixed clock, as an N210 does. A B210 chooses its own unless told one,
 * and chooses again for each streamer, whatever has been tuned meanwhile.
 */
class clocking
{
public:
    clocking(machine& radio, const settings& arguments);

    void set_automatic(bool automatic) { d_automatic = automatic; }
    //! `channels` is the most that any streamer has.
    void set_clock(double hertz, size_t channels);
    void set_rate(double rate, size_t channels);
    //! For a new streamer.
    void make_room_for(size_t channels);

    double lowest_rate() const;
    double possible_shift(double hertz) const;

private:
    void divide_for(double rate);

    machine& d_radio;
    const bool d_b210;
    bool d_automatic;
    bool d_rate_set = false;
};

} // namespace virtual_usrp

#pragma once

#include <cmath>
#include <cstdint>

namespace gr::radcom
{

// Device time as UHD gives it. One double cannot hold a PC's epoch to a sample.
struct time_stamp {
    int64_t seconds = 0;
    double fraction = 0;
};

// Converts between device time and position: samples since the receiver's first, lost ones
// included.
class sample_clock
{
public:
    explicit sample_clock(double rate) : d_rate(rate) {}

    // Notes the time of received item `item`. Returns the samples lost before it: 0 if the stream
    // is unbroken, and less if the device's clock was set anew.
    double stamp(int64_t item, time_stamp time, double rate)
    {
        const double expected = item + d_lost;
        const double gap = d_known ? position(time) - expected : 0;
        // Stamps are whole ticks of the master clock, so less than this is rounding.
        const bool unbroken = std::abs(gap) < 1e-2;
        if (!d_known || rate != d_rate || (gap < 0 && !unbroken) || gap > longest_gap_s * rate) {
            const bool first = !d_known;
            d_known = true;
            d_rate = rate;
            d_origin = time;
            d_origin_position = expected;
            return first ? 0 : -1;
        }
        d_lost += unbroken ? 0 : gap;
        return unbroken ? 0 : gap;
    }

    bool known() const { return d_known; }
    double rate() const { return d_rate; }

    // What to add to an item's index for its position. An overflow can make it fractional.
    double lost() const { return d_lost; }

    double position(time_stamp time) const
    {
        return d_origin_position + (double(time.seconds) - double(d_origin.seconds) +
                                    (time.fraction - d_origin.fraction)) *
                                       d_rate;
    }

    time_stamp time(int64_t position) const
    {
        const double elapsed = d_origin.fraction + (position - d_origin_position) / d_rate;
        const double whole = std::floor(elapsed);
        return {d_origin.seconds + int64_t(whole), elapsed - whole};
    }

private:
    static constexpr double longest_gap_s = 3600;

    double d_rate;
    bool d_known = false;
    time_stamp d_origin;
    double d_origin_position = 0;
    double d_lost = 0;
};

} // namespace gr::radcom

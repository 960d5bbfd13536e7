#pragma once

#include "core/radar/detect/slow_band.h"

#include <deque>

namespace gr::radcom
{

struct look_plan {
    // 1, or slow_band::fine.
    int intervals;
    // The look has a bin for every `stride` of the band's, and `reach` on each side of zero.
    int stride, reach;
    // Slower than this bin, a mover has a strong image at the opposite speed.
    int slowest_bin;
    // The most profiles of clutter that are nulled.
    int nulls;
};

// The slow band of one or more intervals as one coherent interval, under a Hann window.
struct slow_look {
    int reach;
    // By channel, with a row for each bin from -reach on, and a typical noise of 1.
    std::vector<delay_rows> spectra;
    // By channel: a value of 1 in the units of the map's square root.
    std::vector<double> units;
    // By delay: the noise, in the mean over the channels.
    std::vector<float> noise;

    const cfloat* at(int channel, int bin) const { return spectra[channel][reach + bin]; }
};

// Keeps the slow bands of the last intervals that follow one another, and joins them into looks.
class look_joiner
{
public:
    explicit look_joiner(int pulses) : d_pulses(pulses) {}

    void add(slow_band band);
    void forget() { d_parts.clear(); }
    int intervals() const { return d_parts.size(); }
    const slow_band& latest() const { return d_parts.front().band; }
    slow_look look(const look_plan& plan) const;

private:
    struct part {
        slow_band band;
        // Undoes the radio's turn of phase since the first interval.
        cdouble turn;
    };

    delay_rows joined(int channel, int intervals, int reach, double scale) const;

    int d_pulses;
    std::deque<part> d_parts; // the newest first
};

} // namespace gr::radcom

#pragma once

#include "arrival.h"
#include "medium.h"
#include "tuning.h"

namespace virtual_usrp
{

//! The paths from the other radios on an air: the direct one, and one by way of our own target.
class other_radios
{
public:
    //! `delay` is what the scene's delay leaves to the air, in samples.
    other_radios(const settings& scene, double delay);

    medium& shared() { return d_medium; }
    //! See medium::attend(). `lag` is that of the transmitter's sampling instants.
    int64_t attend(int64_t now, double lag, const tuning& front);

    //! Adds what they sent. False if one of them has yet to send it.
    bool add_to(arrival& heard, const tuning& front);

private:
    struct path {
        double length, growth; //!< metres, and metres a second
        double gain;
        double sine; //!< of the angle from broadside at which it arrives
    };

    std::array<path, 2> paths_from(const station& sender, double seconds) const;
    void add_path(const neighbour& sender, const path& way, const tuning& front, arrival& heard);
    void resample(const neighbour& sender, double position, double drift, size_t count);
    void plan_outages(const arrival& heard, double rate);

    const settings d_scene;
    const double d_delay;
    medium d_medium;
    std::vector<sample> d_input, d_early, d_late, d_path;

    std::mt19937 d_random;
    double d_outage_from = 0, d_outage_until = 0; // seconds of streaming
    std::vector<float> d_open;                    // 0 for a sample in an outage, and else 1
};

} // namespace virtual_usrp

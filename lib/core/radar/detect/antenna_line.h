#pragma once

#include "core/radar/interval_result.h"

namespace gr::radcom
{

// A direction, as the sine of its angle from broadside, in which errors are Gaussian.
struct bearing {
    double sine = 0, variance = 1;

    double angle_deg() const;
    double angle_std_deg() const;
};

// A uniform line of antennas: channel k gets an echo times gain[k] exp(2 pi j k spacing sine).
class antenna_line
{
public:
    struct source {
        bearing direction;
        // Of the cell's power.
        double share;
    };

    // Empty `gains` are taken as equal.
    antenna_line(int64_t channels, double spacing, std::vector<cdouble> gains);

    int channels() const { return d_gains.size(); }
    double spacing() const { return d_spacing; }
    const std::vector<cdouble>& gains() const { return d_gains; }
    // Angles repeat beyond this, on either side.
    double unambiguous_angle_deg() const;

    // The maximum-likelihood direction of a cell's echo; two, if it clearly holds two.
    std::vector<source> locate(const std::vector<channel_echo>& echo) const;

private:
    double d_spacing;
    bool d_calibrated;
    std::vector<cdouble> d_gains;
};

} // namespace gr::radcom

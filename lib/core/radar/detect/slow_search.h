#pragma once

#include "core/radar/detect/clutter_filter.h"
#include "core/radar/geometry.h"
#include "core/radar/interval_result.h"

namespace gr::radcom
{

// Finds the movers in one kind of look, behind the clutter filters that it learns from them.
class slow_search
{
public:
    slow_search(const geometry& layout, const look_plan& plan) : d_layout(layout), d_plan(plan) {}

    // Those in the joiner's newest look that stand `threshold` times over noise and clutter,
    // and hints of fainter ones.
    std::vector<point_echo> search(const look_joiner& joiner, float threshold);

private:
    // Values by bin, from -reach on, and by delay.
    struct cells {
        int reach, delays;
        std::vector<float> values;

        float* operator[](int bin) { return &values[size_t(bin + reach) * delays]; }
        const float* operator[](int bin) const { return const_cast<cells&>(*this)[bin]; }
    };

    const clutter_filter& filter(int bin) const { return d_filters[bin > 0]; }
    void filter_look(slow_look newest, const slow_band& band);
    cells filtered(int sign) const;
    float residue(int bin, int delay) const;
    float novelty() const;
    bool is_peak(int bin, int delay) const;
    bool is_sidelobe(int bin, int delay, const slow_band& band) const;
    point_echo measure(int bin, int delay) const;

    geometry d_layout;
    look_plan d_plan;
    std::vector<clutter_filter> d_filters;
    cells d_levels{};
    // The newest first: the looks, and what the filters left of the sides that they learn from.
    std::deque<slow_look> d_looks;
    std::deque<cells> d_residues;
};

} // namespace gr::radcom

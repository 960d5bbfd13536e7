#pragma once

#include "core/radar/doppler_filter.h"
#include "core/radar/input/interval_buffer.h"
#include "core/radar/matched_filter.h"

namespace gr::radcom
{

// The matched filter's map, of a coherent train or of a single pulse.
class plain_mapper
{
public:
    plain_mapper(const waveform& shape, const delay_doppler_settings& settings);

    const geometry& layout() const { return d_layout; }
    interval_buffer make_buffer() const { return {d_layout, 0, d_layout.delays - 1}; }
    // Writes layout().rows x layout().delays values.
    void map(const interval_view& interval, float* power);

private:
    void map_train(const interval_view& interval, float* power);
    void map_pulse(const interval_view& interval, float* power);

    geometry d_layout;
    bool d_single;
    doppler_filter d_doppler;
    matched_filter d_filter;
    pulse_rows d_profiles;
    aligned_vector<float> d_tile;
    aligned_vector<cfloat> d_shifted;
};

} // namespace gr::radcom

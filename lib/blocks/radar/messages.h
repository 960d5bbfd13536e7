// The PDUs of the radar blocks.
#pragma once

#include "core/radar/input/interval_buffer.h"
#include "core/radar/sensor.h"

#include <pmt/pmt.h>

namespace gr::radcom
{

// A map's payload, and where to write its power.
std::pair<pmt::pmt_t, float*> blank_map(const geometry& layout);

pmt::pmt_t map_message(const geometry& layout, const interval_view& interval,
                       const pmt::pmt_t& power);

// In the order of the radar's ports: the map, detections, tracks and, if any, the spectrogram.
std::vector<pmt::pmt_t> radar_messages(const geometry& layout, const interval_view& interval,
                                       const pmt::pmt_t& power, const radar_report& report,
                                       const radar_settings& settings);

} // namespace gr::radcom

// The PDUs of the radar blocks.
#pragma once

#include "core/radar/geometry.h"
#include "core/radar/interval_buffer.h"
#include "core/radar/plain_mapper.h"
#include "core/radar/sensor.h"

#include <pmt/pmt.h>

namespace gr::radcom
{

// One interval's PDUs, in the order of the blocks' ports: the map, then detections and tracks.
std::vector<pmt::pmt_t> process(plain_mapper& mapper, const interval_view& interval);
std::vector<pmt::pmt_t> process(sensor& radar, const interval_view& interval);

} // namespace gr::radcom

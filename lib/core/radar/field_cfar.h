// The CFAR that suits a field, whose neighbouring cells share their noise.
#pragma once

#include "core/radar/cfar.h"
#include "core/radar/echo_field.h"

namespace gr::radcom
{

cfar make_cfar(const echo_field& field, const std::string& method);

// How often a cell of noise may cross its threshold if `pfa` of them are to be detections.
double pfa_per_cell(const echo_field& field, double pfa);

} // namespace gr::radcom

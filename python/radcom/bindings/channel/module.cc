// Arguments are checked by simulation.multipath_channel, the one user.
#include "blocks/link/multipath_filter.h"

#include "../block_class.h"

#include <pybind11/complex.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::radcom;

PYBIND11_MODULE(_channel, module)
{
    py::module_::import("gnuradio.gr");
    block_class<multipath_filter>(module, "multipath_filter")
        .def(
            py::init([](int antennas, int paths, std::vector<cdouble> gains,
                        std::vector<double> shifts, double doppler, std::vector<cfloat> responses) {
                return gnuradio::make_block_sptr<multipath_filter>(
                    multipath({antennas, paths, gains, shifts}, doppler, responses));
            }))
        .def("set_doppler", &multipath_filter::set_doppler)
        .def("set_responses", &multipath_filter::set_responses);
}

#include <gnuradio/radcom/bistatic_receiver.h>

#include "../block_class.h"

#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::radcom;
using namespace pybind11::literals;

void bind_bistatic_receiver(py::module_& module)
{
    block_class<bistatic_receiver>(module, "bistatic_receiver", "The base of `bistatic_receiver`.")
        .def(py::init(&bistatic_receiver::make), "waveform"_a, "samp_rate"_a, "center_freq"_a,
             "pri"_a, "channels"_a, "delay_offset"_a, "quiet"_a)
        .def("set_center_freq", &bistatic_receiver::set_center_freq, "center_freq"_a,
             "For a radio that has been retuned.")
        .def("counts", &bistatic_receiver::counts,
             "The receiver's counts, and the `trains`, `pulses` and `decoded_pulses` put out.")
        .def("_status", &bistatic_receiver::status);
}

#include <gnuradio/radcom/deframer.h>
#include <gnuradio/radcom/framer.h>
#include <gnuradio/radcom/synchronizer.h>

#include "../block_class.h"
#include "blocks/link/packet_receiver.h"

#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::radcom;
using namespace pybind11::literals;

PYBIND11_MODULE(_link, module)
{
    py::module_::import("gnuradio.radcom.bindings._waveform");
    block_class<framer>(module, "framer", "PDUs and files to the symbols of whole frames.")
        .def(py::init(&framer::make), "waveform"_a, "pri"_a = py::none(), "fec"_a = "none",
             "idle"_a = true, "seed"_a = 0, "queue_bytes"_a = 1 << 24)
        .def(
            "send",
            [](framer& block, const std::string& payload, double timeout_s) {
                py::gil_scoped_release released;
                return block.send({payload.begin(), payload.end()}, timeout_s);
            },
            "payload"_a, "timeout_s"_a = 0.0)
        .def("send_file", &framer::send_file, "path"_a, "packet_size"_a = 256, "repeat"_a = false,
             py::call_guard<py::gil_scoped_release>())
        .def("finish", &framer::finish)
        .def("frame_pulses", &framer::frame_pulses, "length"_a)
        .def("counts", &framer::counts);

    block_class<synchronizer>(module, "synchronizer",
                              "Finds frames and puts out their payload pulses, aligned.")
        .def(py::init(&synchronizer::make), "waveform"_a, "pri"_a = py::none(), "antennas"_a = 1,
             "samp_rate"_a = py::none())
        .def("counts", &synchronizer::counts);

    block_class<packet_receiver>(module, "packet_receiver", "The inside of `receiver`.")
        .def(py::init(&packet_receiver::make), "waveform"_a, "pri"_a, "antennas"_a, "samp_rate"_a,
             "quiet"_a)
        .def("counts", &packet_receiver::counts)
        .def("status", &packet_receiver::status);

    block_class<deframer>(module, "deframer", "Payload symbols to PDUs whose CRC holds.")
        .def(py::init(&deframer::make), "waveform"_a)
        .def("counts", &deframer::counts);
}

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
    block_class<framer>(
        module, "framer",
        "PDUs and files to the symbols of whole frames.\n\nArgs:\n"
        "    waveform: the pulses' waveform.\n"
        "    pri: the pulse period in samples, 0 for gapless; by default the waveform's.\n"
        "    fec: the error correction: \"none\", \"rs\" or \"ldpc\".\n"
        "    idle: fill the time between frames with pseudo-random pulses.\n"
        "    seed: of those pulses.\n"
        "    queue_bytes: how much may wait to be sent.")
        .def(py::init(&framer::make), "waveform"_a, "pri"_a = py::none(), "fec"_a = "none",
             "idle"_a = true, "seed"_a = 0, "queue_bytes"_a = 1 << 24)
        .def(
            "send",
            [](framer& block, const std::string& payload, double timeout_s) {
                py::gil_scoped_release released;
                return block.send({payload.begin(), payload.end()}, timeout_s);
            },
            "payload"_a, "timeout_s"_a = 0.0,
            "Queues `payload` as a packet. False if the queue stays full for `timeout_s` seconds.")
        .def("send_file", &framer::send_file, "path"_a, "packet_size"_a = 256, "repeat"_a = false,
             py::call_guard<py::gil_scoped_release>(),
             "Queues the file `path` in packets of `packet_size` bytes; endlessly with `repeat`.")
        .def("finish", &framer::finish, "Ends the stream once all that is queued has gone out.")
        .def("frame_pulses", &framer::frame_pulses, "length"_a,
             "The pulses in a frame that carries `length` bytes.")
        .def("counts", &framer::counts, "What has been sent, and what was dropped.");

    block_class<synchronizer>(
        module, "synchronizer",
        "Finds frames and puts out their payload pulses, aligned.\n\nArgs:\n"
        "    waveform: the pulses' waveform.\n"
        "    pri: the pulse period in samples, 0 for gapless; by default the waveform's.\n"
        "    antennas: the number of inputs and outputs.\n"
        "    samp_rate: scales the hertz and seconds in the tags; by default the waveform's.")
        .def(py::init(&synchronizer::make), "waveform"_a, "pri"_a = py::none(), "antennas"_a = 1,
             "samp_rate"_a = py::none())
        .def("counts", &synchronizer::counts, "The samples read, and the frames found.");

    block_class<packet_receiver>(module, "packet_receiver", "The inside of `receiver`.")
        .def(py::init(&packet_receiver::make), "waveform"_a, "pri"_a, "antennas"_a, "samp_rate"_a,
             "quiet"_a)
        .def("counts", &packet_receiver::counts)
        .def("status", &packet_receiver::status);

    block_class<deframer>(module, "deframer",
                          "The payload symbols of `waveform` to PDUs whose CRC holds.")
        .def(py::init(&deframer::make), "waveform"_a)
        .def("counts", &deframer::counts, "The packets delivered, and those that were damaged.");
}

#include <gnuradio/radcom/radio_aligner.h>
#include <gnuradio/radcom/receive_monitor.h>

#include "blocks/radio/shared_period.h"

#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::radcom;
using namespace pybind11::literals;

namespace
{

template <class Aligner>
py::dict aligner_status(const Aligner& aligner)
{
    const alignment_status status = aligner.status();
    const char* const sources[] = {"none", "direct_path", "calibration"};
    return py::dict(
        "delay_samples"_a = status.delay_samples, "delay_source"_a = sources[int(status.source)],
        "least_delay_samples"_a = status.least_delay_samples,
        "most_delay_samples"_a = status.most_delay_samples,
        "direct_path_snr_db"_a = status.direct_path_snr_db,
        "reflection_delay_samples"_a = status.reflection_delay_samples,
        "underflows"_a = status.underflows, "late_starts"_a = status.late_starts,
        "realignments"_a = status.realignments, "aligned_samples"_a = status.aligned_samples);
}

py::dict monitor_status(const receive_monitor& monitor)
{
    const reception_status status = monitor.status();
    return py::dict("samples"_a = status.samples, "overflows"_a = status.overflows,
                    "lost_samples"_a = status.lost_samples,
                    "clipped_samples"_a = status.clipped_samples, "peak"_a = status.peak,
                    "recent_peak"_a = status.recent_peak, "ended"_a = status.ended);
}

} // namespace

void bind_bistatic_receiver(py::module_& module);

PYBIND11_MODULE(_radio, module)
{
    py::module_::import("gnuradio.gr");
    py::module_::import("gnuradio.radcom.bindings._waveform");
    bind_bistatic_receiver(module);

    py::class_<radio_aligner, gr::hier_block2, gr::basic_block, radio_aligner::sptr>(
        module, "radio_aligner",
        "Starts a radio's transmitter on time, and lines up what it sent with what it receives.\n\n"
        "Inputs: pulses, and the radio's source. Outputs: to the radio's sink, sent, and echo.\n"
        "Each further channel adds an input and an echo.\n"
        "The message input async_msgs takes the USRP sink's port of that name.\n\n"
        "Args:\n"
        "    waveform: the pulses' waveform.\n"
        "    samp_rate, pri: the sample rate and the pulse period; by default the waveform's.\n"
        "    timed: whether the radio has time stamps. If not, the direct path lines them up.\n"
        "    lead_time: seconds by which the transmitter's start is planned ahead.\n"
        "    calibrated_delay: the radio's delay in samples, for when it has no direct path.\n"
        "    channels: the number of receive channels.")
        .def(py::init(&radio_aligner::make), "waveform"_a, "samp_rate"_a = py::none(),
             "pri"_a = py::none(), "timed"_a = true, "lead_time"_a = 0.2,
             "calibrated_delay"_a = py::none(), "channels"_a = 1)
        .def("status", &aligner_status<radio_aligner>,
             "The delay measured and the faults counted so far.");

    module.attr("HALF_GUARD") = shared_period::guard;
    py::class_<shared_period, gr::hier_block2, gr::basic_block, std::shared_ptr<shared_period>>(
        module, "shared_period", "The part of `station` that runs per sample.")
        .def(py::init(&shared_period::make), "waveform"_a, "lead_time"_a, "calibrated_delay"_a,
             "channels"_a, "seed"_a)
        .def("set_amplitude", &shared_period::set_amplitude, "amplitude"_a)
        .def("steer", &shared_period::steer, "grid"_a, "own_delay"_a)
        .def(
            "send",
            [](shared_period& block, const std::string& frame, bool expendable) {
                block.send({frame.begin(), frame.end()}, expendable);
            },
            "frame"_a, "expendable"_a)
        .def("waiting_pulses", &shared_period::waiting_pulses)
        .def("position", &shared_period::position)
        .def("own_delay", &shared_period::own_delay)
        .def("counts", &shared_period::counts)
        .def("status", &aligner_status<shared_period>);

    py::class_<receive_monitor, gr::sync_block, gr::block, gr::basic_block, receive_monitor::sptr>(
        module, "receive_monitor",
        "Passes a radio's samples on, and counts overflows and clipping.\n\nArgs:\n"
        "    samp_rate: samples per second.\n"
        "    channels: the number of inputs and outputs.\n"
        "    duration: the seconds after which it ends the stream; 0 runs for ever.")
        .def(py::init(&receive_monitor::make), "samp_rate"_a, "channels"_a = 1, "duration"_a = 0.0)
        .def("finish", &receive_monitor::finish, "End the stream, and let later blocks finish.")
        .def("status", &monitor_status, "The samples, overflows and clipping counted so far.");
}

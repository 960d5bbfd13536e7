#include <gnuradio/radcom/correlator_bank.h>
#include <gnuradio/radcom/hungarian_demodulator.h>
#include <gnuradio/radcom/pulse_modulator.h>
#include <gnuradio/radcom/symbol_demapper.h>
#include <gnuradio/radcom/symbol_mapper.h>

#include "../block_class.h"
#include "blocks/support.h"
#include "core/dsp/checks.h"

#include <gnuradio/hier_block2.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::radcom;
using namespace pybind11::literals;

void bind_waveform(py::module_& module);

namespace
{

std::vector<gr_complex> flat_channel(const py::object& channel, int antennas)
{
    if (channel.is_none())
        return {};
    const py::array_t<gr_complex, py::array::c_style | py::array::forcecast> gains(channel);
    require(gains.size() > 0 &&
                (gains.ndim() < 2 || (gains.ndim() == 2 && gains.shape(0) == antennas)),
            "channel must have the shape (antennas,) or (antennas, tones)");
    return {gains.data(), gains.data() + gains.size()};
}

void bind_chain(py::module_& module)
{
    block_class<symbol_mapper>(
        module, "symbol_mapper",
        "Packed bytes to the symbols of `waveform`: its tones, then its phase digits.")
        .def(py::init(&symbol_mapper::make), "waveform"_a);

    block_class<symbol_demapper>(module, "symbol_demapper",
                                 "The symbols of `waveform` to packed bytes.")
        .def(py::init(&symbol_demapper::make), "waveform"_a)
        .def("non_codewords", &symbol_demapper::non_codewords,
             "How many pulses had an index that is never sent.");

    block_class<pulse_modulator>(
        module, "pulse_modulator",
        "Symbols to pulses, with zeros in the gaps.\n\nArgs:\n"
        "    waveform: the pulses' waveform.\n"
        "    pri: the pulse period in samples, 0 for gapless; by default the waveform's.\n"
        "    amplitude: the magnitude of the samples.")
        .def(py::init(&pulse_modulator::make), "waveform"_a, "pri"_a = py::none(),
             "amplitude"_a = 1.0)
        .def("set_amplitude", &pulse_modulator::set_amplitude, "amplitude"_a,
             "Takes effect at the next pulse.")
        .def("amplitude", &pulse_modulator::amplitude, "The magnitude of the samples.");

    block_class<correlator_bank>(
        module, "correlator_bank",
        "Aligned pulses to the correlation of each subpulse with each tone.\n\nArgs:\n"
        "    waveform: the pulses' waveform.\n"
        "    antennas: the number of inputs, which are combined as h^H r.\n"
        "    channel: h, shaped (antennas,) or (antennas, tones); by default all ones.\n"
        "    pri: the pulse period in samples, 0 for gapless; by default the waveform's.")
        .def(py::init([](const waveform& shape, int antennas, const py::object& channel,
                         std::optional<int64_t> pri) {
                 return correlator_bank::make(shape, antennas, flat_channel(channel, antennas),
                                              pri);
             }),
             "waveform"_a, "antennas"_a = 1, "channel"_a = py::none(), "pri"_a = py::none())
        .def(
            "set_channel",
            [](correlator_bank& bank, const py::object& channel) {
                bank.set_channel(flat_channel(channel, bank.input_signature()->min_streams()));
            },
            "channel"_a, "Sets h, shaped (antennas,) or (antennas, tones).");

    block_class<hungarian_demodulator>(
        module, "hungarian_demodulator",
        "A pulse's correlations to the likeliest symbol of `waveform`.")
        .def(py::init(&hungarian_demodulator::make), "waveform"_a);
}

} // namespace

PYBIND11_MODULE(_waveform, module)
{
    py::module_::import("gnuradio.gr");
    bind_waveform(module);
    bind_chain(module);
    module.def("expose_port", &expose_port);
    module.def("owners", [](const gr::basic_block_sptr& block) { return block.use_count(); });
    module.def("forget_done_notices", &forget_done_notices);
    module.def("unread_items", &unread_items);
    module.def("report_block_error", &report_block_error);
    module.def("failure_reaching", &failure_reaching);
    module.def("block_failures", [] {
        py::list failures;
        for (const block_failure& failure : block_failures())
            failures.append(py::make_tuple(failure.block_id, failure.alias, failure.cause));
        return failures;
    });
}

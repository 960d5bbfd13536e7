// Argument types and array shapes are checked in the Python package _radar.
#include <gnuradio/radcom/radar_processor.h>
#include <gnuradio/radcom/target_simulator.h>

#include "blocks/radar/messages.h"
#include "core/radar/cfar.h"
#include "core/radar/kernels.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::radcom;

namespace
{

template <class T>
using dense = py::array_t<T, py::array::c_style | py::array::forcecast>;

void read(const py::dict& values, map_settings& settings)
{
    settings.samp_rate = values["samp_rate"].cast<double>();
    settings.center_freq = values["center_freq"].cast<double>();
    settings.pri = values["pri"].cast<int64_t>();
    settings.pulses = values["pulses"].cast<int64_t>();
    settings.delays = values["delays"].cast<int64_t>();
    settings.window = values["window"].cast<std::string>();
}

delay_doppler_settings plain_settings(const py::dict& values)
{
    delay_doppler_settings settings;
    read(values, settings);
    settings.form = values["form"].cast<std::string>();
    settings.dopplers = values["dopplers"].cast<int64_t>();
    settings.doppler_step = values["doppler_step"].cast<double>();
    return settings;
}

radar_settings sensing_settings(const py::dict& values)
{
    radar_settings settings;
    read(values, settings);
    settings.clutter = values["clutter"].cast<bool>();
    settings.pfa = values["pfa"].cast<double>();
    settings.detector = values["detector"].cast<std::string>();
    settings.keep_static = values["keep_static"].cast<bool>();
    settings.delay_offset = values["delay_offset"].cast<double>();
    return settings;
}

// The messages that the block would publish for these streams.
template <class Mapper, class Settings>
std::vector<std::vector<pmt::pmt_t>> process_arrays(const waveform& shape, const Settings& settings,
                                                    const dense<cfloat>& sent,
                                                    const dense<cfloat>& echo)
{
    const cfloat* next[] = {sent.data(), echo.data()};
    const cfloat* const end[] = {sent.data() + sent.size(), echo.data() + echo.size()};
    py::gil_scoped_release released;
    Mapper mapper(shape, settings);
    interval_buffer buffer = mapper.make_buffer();
    std::vector<std::vector<pmt::pmt_t>> messages;
    for (;; buffer.advance()) {
        for (const int stream : {interval_buffer::sent, interval_buffer::echo}) {
            const size_t count = std::min<size_t>(buffer.room(stream), end[stream] - next[stream]);
            buffer.push(stream, next[stream], count);
            next[stream] += count;
        }
        if (!buffer.complete())
            return messages;
        messages.push_back(process(mapper, buffer.view()));
    }
}

// A read-only array on the vector's own memory, which it keeps alive.
py::array vector_view(const pmt::pmt_t& vector, const py::dtype& type)
{
    const py::ssize_t count = pmt::length(vector);
    size_t bytes = 0;
    const void* values = count ? pmt::uniform_vector_elements(vector, bytes) : nullptr;
    py::array view(type, {count}, {type.itemsize()}, values, py::cast(vector));
    view.attr("setflags")(false);
    return view;
}

// The numbers and vectors of a PDU's dictionary, with a float32 payload as "power".
py::dict read_message(const pmt::pmt_t& message)
{
    py::dict entries;
    if (!message || !pmt::is_pdu(message))
        return entries;
    for (auto list = pmt::car(message); pmt::is_pair(list); list = pmt::cdr(list)) {
        const pmt::pmt_t value = pmt::cdar(list);
        const py::str key(pmt::is_symbol(pmt::caar(list)) ? pmt::symbol_to_string(pmt::caar(list))
                                                          : "");
        if (pmt::is_f64vector(value))
            entries[key] = vector_view(value, py::dtype::of<double>());
        else if (pmt::is_s64vector(value))
            entries[key] = vector_view(value, py::dtype::of<int64_t>());
        else if (pmt::is_integer(value))
            entries[key] = pmt::to_long(value);
        else if (pmt::is_real(value))
            entries[key] = pmt::to_double(value);
    }
    if (pmt::is_f32vector(pmt::cdr(message)))
        entries["power"] = vector_view(pmt::cdr(message), py::dtype::of<float>());
    return entries;
}

// Each axis is (guard, reach, stride). Returns the flat indices of the cells that pass.
std::vector<int64_t> cfar_cells(const dense<float>& power, std::array<int, 3> doppler,
                                std::array<int, 3> delay, const std::string& method, double pfa)
{
    const int rows = power.shape(0), columns = power.shape(1), step = padded(rows) + max_lanes;
    const float* values = power.data();
    py::gil_scoped_release released;
    cfar test(columns, rows, {delay[0], delay[1], delay[2]}, {doppler[0], doppler[1], doppler[2]},
              method, pfa);
    aligned_vector<float> by_delay(size_t(columns) * step);
    RADCOM_SIMD(transpose_scaled)(values, columns, rows, columns, 1, by_delay.data(), step);
    for (int column = 0; column < columns; column++)
        std::copy_n(&by_delay[size_t(column) * step], rows, test.training_row(column));
    std::vector<int64_t> cells;
    for (const cfar::hit hit : test.detect(by_delay.data(), step, 0))
        cells.push_back(int64_t(hit.doppler) * columns + hit.delay);
    return cells;
}

py::dict describe(const waveform& shape, const py::dict& values)
{
    map_settings settings;
    read(values, settings);
    const geometry layout(shape, settings);
    py::dict facts;
    facts["pulses"] = layout.pulses;
    facts["delays"] = layout.delays;
    facts["period"] = layout.period;
    facts["interval_s"] = layout.interval_samples() / layout.samp_rate;
    facts["range_resolution_m"] = layout.range_resolution_m();
    facts["max_range_m"] = layout.range_m(layout.delays - 1);
    facts["unambiguous_range_m"] = layout.range_m(layout.period);
    facts["velocity_resolution_mps"] = layout.velocity_resolution_mps();
    facts["unambiguous_velocity_mps"] = layout.velocity_resolution_mps() * layout.pulses / 2;
    facts["slowest_speed_mps"] = layout.velocity_resolution_mps() * signal_chain::slowest_rows;
    return facts;
}

using reflector_fields = std::tuple<double, double, cdouble, bool, double>;

std::vector<reflector> reflectors(const std::vector<reflector_fields>& rows)
{
    std::vector<reflector> result;
    for (const auto& [range_m, rate_mps, amplitude, spreading, fluctuation_s] : rows)
        result.push_back({range_m, rate_mps, amplitude, spreading, fluctuation_s});
    return result;
}

void bind_blocks(py::module_& module)
{
    py::class_<delay_doppler, gr::block, gr::basic_block, delay_doppler::sptr>(module,
                                                                               "delay_doppler")
        .def(py::init([](const waveform& shape, const py::dict& values) {
            return delay_doppler::make(shape, plain_settings(values));
        }))
        .def("_counts", [](const delay_doppler& block) {
            return std::tuple(block.intervals(), block.discarded_intervals(), block.bad_samples());
        });

    py::class_<radar_processor, delay_doppler, gr::block, gr::basic_block, radar_processor::sptr>(
        module, "radar_processor")
        .def(py::init([](const waveform& shape, const py::dict& values) {
            return radar_processor::make(shape, sensing_settings(values));
        }))
        .def("set_pfa", &radar_processor::set_pfa)
        .def("set_delay_offset", &radar_processor::set_delay_offset)
        .def("dropped_detections", &radar_processor::dropped_detections);

    py::class_<target_simulator, gr::block, gr::basic_block, target_simulator::sptr>(
        module, "target_simulator")
        .def(py::init([](const std::vector<reflector_fields>& rows, double samp_rate,
                         double center_freq, double noise_power, uint64_t seed, bool moving) {
            return target_simulator::make(reflectors(rows), samp_rate, center_freq, noise_power,
                                          seed, moving);
        }))
        .def("_set_reflectors",
             [](target_simulator& block, const std::vector<reflector_fields>& rows) {
                 block.set_reflectors(reflectors(rows));
             })
        .def("set_noise_power", &target_simulator::set_noise_power, py::arg("noise_power"));
}

} // namespace

PYBIND11_MODULE(_radar, module)
{
    py::module_::import("gnuradio.gr");
    py::module_::import("gnuradio.radcom.bindings._waveform");
    bind_blocks(module);
    module.def("map_arrays", [](const waveform& shape, const py::dict& values,
                                const dense<cfloat>& sent, const dense<cfloat>& echo) {
        return process_arrays<plain_mapper>(shape, plain_settings(values), sent, echo);
    });
    module.def("sense_arrays", [](const waveform& shape, const py::dict& values,
                                  const dense<cfloat>& sent, const dense<cfloat>& echo) {
        return process_arrays<sensor>(shape, sensing_settings(values), sent, echo);
    });
    module.def("read_message", &read_message);
    module.def("cfar_cells", &cfar_cells);
    module.def("describe", &describe);
}

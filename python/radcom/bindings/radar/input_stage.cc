// The radar's input stage by itself, so that it can be tried on arrays.
#include "core/radar/input/interval_cutter.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::radcom;

namespace
{

using samples = py::array_t<cfloat, py::array::c_style | py::array::forcecast>;

struct input_stage {
    geometry layout;
    interval_cutter cutter;
};

// `marks` has a word for each stream.
input_stage make(const waveform& shape, int pulses, const std::vector<std::string>& marks)
{
    delay_doppler_settings settings;
    settings.pulses = pulses;
    const geometry layout(shape, following(shape, settings));
    input_stage stage{layout, {layout, {layout, 0, 0, int(marks.size()) - 1}, true}};
    for (size_t stream = 0; stream < marks.size(); stream++)
        if (marks[stream] != "partial")
            stage.cutter.set_marks(stream, marks[stream] == "exact" ? gap_marks::exact
                                                                    : gap_marks::estimated);
    return stage;
}

size_t push(input_stage& stage, int stream, const samples& values)
{
    interval_buffer& buffer = stage.cutter.buffer();
    const size_t count = std::min<size_t>(buffer.room(stream), values.size());
    buffer.push(stream, values.data(), count);
    return count;
}

// A good interval's first index, and a row of its pulse train for each stream.
std::optional<std::pair<uint64_t, samples>> take(input_stage& stage)
{
    if (!stage.cutter.check())
        return {};
    interval_buffer& buffer = stage.cutter.buffer();
    samples rows({buffer.streams(), stage.layout.train_samples()});
    for (int stream = 0; stream < buffer.streams(); stream++)
        std::copy_n(buffer.samples(stream), rows.shape(1), rows.mutable_data(stream));
    const uint64_t first = buffer.view().first_sample;
    buffer.advance();
    return std::pair(first, rows);
}

} // namespace

void bind_input_stage(py::module_& module)
{
    py::class_<input_stage>(module, "interval_cutter")
        .def(py::init(&make))
        .def("push", &push)
        .def("complete", [](input_stage& stage) { return stage.cutter.buffer().complete(); })
        .def("take", &take)
        .def("gap_is_due",
             [](input_stage& stage, int stream) { return stage.cutter.gap_is_due(stream); })
        .def("gap", [](input_stage& stage, int stream,
                       uint64_t index) { stage.cutter.gap(stream, index); })
        .def("discarded", [](input_stage& stage) { return stage.cutter.discarded(); })
        .def("why_no_interval", [](input_stage& stage) { return stage.cutter.why_no_interval(); });
}

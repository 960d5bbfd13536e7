// Argument types and array shapes are checked in the Python package _radar.
#include <gnuradio/radcom/radar_processor.h>

#include "blocks/radar/pipelines.h"
#include "core/radar/detect/cfar.h"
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

// Calls visit(name, field) for each setting.
template <class Settings, class Visit>
void each_field(Settings& settings, Visit&& visit)
{
    visit("samp_rate", settings.samp_rate);
    visit("center_freq", settings.center_freq);
    visit("pri", settings.pri);
    visit("pulses", settings.pulses);
    visit("delays", settings.delays);
    visit("window", settings.window);
    if constexpr (std::is_same_v<Settings, delay_doppler_settings>) {
        visit("form", settings.form);
        visit("dopplers", settings.dopplers);
        visit("doppler_step", settings.doppler_step);
    } else {
        visit("clutter", settings.clutter);
        visit("pfa", settings.pfa);
        visit("detector", settings.detector);
        visit("keep_static", settings.keep_static);
        visit("delay_offset", settings.delay_offset);
        visit("channels", settings.channels);
        visit("spacing", settings.spacing);
        visit("channel_gains", settings.channel_gains);
        visit("focus_track", settings.focus_track);
        visit("focus_range_m", settings.focus_range_m);
        visit("threads", settings.threads);
        visit("live", settings.live);
        visit("baseline", settings.baseline);
    }
}

template <class Settings>
Settings read(const py::dict& values)
{
    Settings settings;
    settings.follow_waveform = false;
    each_field(settings, [&](const char* name, auto& field) {
        field = py::cast<std::decay_t<decltype(field)>>(values[name]);
    });
    return settings;
}

template <class Settings>
py::dict defaults()
{
    Settings settings;
    py::dict values;
    each_field(settings, [&](const char* name, auto& field) { values[name] = py::cast(field); });
    return values;
}

py::dict ranges()
{
    using limits = radar_settings;
    py::dict all;
    all["pulses"] = std::pair(0, limits::max_pulses);
    all["delays"] = std::pair(1, limits::max_delays);
    all["pfa"] = std::pair(limits::min_pfa, limits::max_pfa);
    all["delay_offset"] = std::pair(-limits::max_delays, limits::max_delays);
    all["channels"] = std::pair(1, limits::max_channels);
    all["spacing"] = std::pair(limits::min_spacing, limits::max_spacing);
    all["baseline"] = std::pair(-limits::max_baseline, limits::max_baseline);
    all["threads"] = std::pair(0, limits::max_threads);
    return all;
}

using interval_messages = std::vector<std::vector<pmt::pmt_t>>;

// The messages that the block would publish for these streams; `echoes` has a row per channel.
template <class Pipeline, class Settings, class Prepare>
interval_messages process_arrays(const waveform& shape, const Settings& settings,
                                 const dense<cfloat>& sent, const dense<cfloat>& echoes,
                                 Prepare&& prepare)
{
    std::vector<std::pair<const cfloat*, size_t>> streams{{sent.data(), sent.size()}};
    for (py::ssize_t row = 0; row < echoes.shape(0); row++)
        streams.emplace_back(echoes.data() + row * echoes.shape(1), echoes.shape(1));
    py::gil_scoped_release released;
    interval_messages messages;
    Pipeline pipeline(shape, settings, [&](auto all) { messages.push_back(std::move(all)); });
    prepare(pipeline);
    interval_cutter cutter = pipeline.make_cutter();
    interval_buffer& buffer = cutter.buffer();
    for (;;) {
        for (int stream = 0; stream < buffer.streams(); stream++) {
            auto& [next, left] = streams.at(stream);
            const size_t count = std::min(buffer.room(stream), left);
            buffer.push(stream, next, count);
            next += count, left -= count;
        }
        if (!buffer.complete())
            break;
        if (cutter.check())
            pipeline.submit(cutter);
    }
    pipeline.finish();
    if (messages.empty()) {
        py::gil_scoped_acquire held;
        py::module_::import("warnings")
            .attr("warn")("no interval was mapped: " + cutter.why_no_interval());
    }
    return messages;
}

interval_messages sense_arrays(const waveform& shape, const py::dict& values,
                               const dense<cfloat>& sent, const dense<cfloat>& echoes,
                               bool spectrograms)
{
    auto settings = read<radar_settings>(values);
    settings.live = false;
    if (settings.threads == 0 && sent.size() < 2 * geometry(shape, settings).train_samples())
        settings.threads = 1;
    return process_arrays<radar_pipeline>(shape, settings, sent, echoes, [&](auto& pipeline) {
        pipeline.want_spectrograms(spectrograms);
    });
}

std::optional<double> echo_lag(const dense<cfloat>& sent, const dense<cfloat>& echo, int period)
{
    py::gil_scoped_release released;
    return echo_search(sent.data(), sent.size(), echo.data(), echo.size(), period).lag();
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
        else if (pmt::is_c32vector(value))
            entries[key] = vector_view(value, py::dtype::of<cfloat>());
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
    const auto settings = read<radar_settings>(values);
    const geometry layout(shape, settings);
    const antenna_line antennas(settings.channels, settings.spacing, settings.channel_gains);
    py::dict facts;
    facts["pulses"] = layout.pulses;
    facts["delays"] = layout.delays;
    facts["period"] = layout.period;
    facts["interval_s"] = layout.interval_samples() / layout.samp_rate;
    facts["range_resolution_m"] = layout.range_resolution_m();
    facts["max_range_m"] = layout.range_m(layout.delays - 1 - settings.delay_offset);
    facts["unambiguous_range_m"] = layout.range_m(layout.period);
    facts["velocity_resolution_mps"] = layout.velocity_resolution_mps();
    facts["unambiguous_velocity_mps"] = layout.velocity_resolution_mps() * layout.pulses / 2;
    facts["slowest_speed_mps"] = slowest_speed_mps(layout, settings);
    facts["channels"] = settings.channels;
    facts["spacing"] = settings.spacing;
    facts["unambiguous_angle_deg"] = antennas.unambiguous_angle_deg();
    facts["calibrated"] = !settings.channel_gains.empty();
    return facts;
}

} // namespace

void bind_input_stage(py::module_& module);
void bind_later_stages(py::module_& module);

PYBIND11_MODULE(_radar, module)
{
    py::module_::import("gnuradio.gr");
    py::module_::import("gnuradio.radcom.bindings._waveform");
    py::class_<delay_doppler, gr::block, gr::basic_block, delay_doppler::sptr>(module,
                                                                               "delay_doppler")
        .def(py::init([](const waveform& shape, const py::dict& values) {
            return delay_doppler::make(shape, read<delay_doppler_settings>(values));
        }))
        .def("_set_center_freq", &delay_doppler::set_center_freq)
        .def("center_freq", &delay_doppler::center_freq)
        .def("_why_no_interval", &delay_doppler::why_no_interval)
        .def("_counts", [](const delay_doppler& block) {
            return std::tuple(block.intervals(), block.discarded_intervals(), block.bad_samples());
        });

    py::class_<radar_processor, delay_doppler, gr::block, gr::basic_block, radar_processor::sptr>(
        module, "radar_processor")
        .def(py::init([](const waveform& shape, const py::dict& values) {
            return radar_processor::make(shape, read<radar_settings>(values));
        }))
        .def("set_pfa", &radar_processor::set_pfa)
        .def("set_delay_offset", &radar_processor::set_delay_offset)
        .def("set_channel_gains", &radar_processor::set_channel_gains)
        .def("set_focus", &radar_processor::set_focus)
        .def("dropped_detections", &radar_processor::dropped_detections)
        .def("skipped_intervals", &radar_processor::skipped_intervals);

    module.def("map_arrays", [](const waveform& shape, const py::dict& values,
                                const dense<cfloat>& sent, const dense<cfloat>& echoes) {
        return process_arrays<map_pipeline>(shape, read<delay_doppler_settings>(values), sent,
                                            echoes, [](auto&) {});
    });
    module.def("sense_arrays", &sense_arrays);
    bind_input_stage(module);
    bind_later_stages(module);
    module.def("echo_lag", &echo_lag);
    module.def("read_message", &read_message);
    module.def("cfar_cells", &cfar_cells);
    module.def("describe", &describe);
    module.attr("PLAIN_DEFAULTS") = defaults<delay_doppler_settings>();
    module.attr("RADAR_DEFAULTS") = defaults<radar_settings>();
    module.attr("RANGES") = ranges();
    module.attr("MAX_CELLS") = map_settings::max_cells;
}

// Array shapes are checked by the Python class Waveform, which derives from this one.
#include <gnuradio/radcom/waveform.h>

#include "core/dsp/checks.h"
#include "core/dsp/assignment.h"
#include "core/waveform/batch.h"
#include "core/waveform/correlator.h"
#include "core/waveform/mapping.h"
#include "core/waveform/soft_decision.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::radcom;

namespace
{

template <class T>
using dense = py::array_t<T, py::array::c_style | py::array::forcecast>;

py::bytes encode(const waveform& shape, const std::string& index)
{
    std::string symbol(shape.bytes_per_symbol(), 0);
    require(mapping(shape).encode(reinterpret_cast<const uint8_t*>(index.data()), 0,
                                  8 * index.size(), reinterpret_cast<uint8_t*>(symbol.data())),
            "index must be below the number of distinct pulses");
    return symbol;
}

py::bytes decode(const waveform& shape, const dense<int64_t>& permutation,
                 const dense<int64_t>& phases)
{
    mapping mapper(shape);
    std::vector<uint8_t> symbol(shape.bytes_per_symbol());
    pack_symbol(shape, mapper, permutation.data(), phases.data(), symbol.data());
    std::string index(shape.bits_per_pulse() / 8 + 1, 0);
    mapper.decode(symbol.data(), reinterpret_cast<uint8_t*>(index.data()), 0, 8 * index.size());
    return index;
}

dense<cfloat> modulate(const waveform& shape, const dense<int64_t>& permutations,
                       const dense<int64_t>& phases)
{
    const py::ssize_t pulses = permutations.size() / shape.tones();
    dense<cfloat> samples({pulses, py::ssize_t(shape.samples_per_pulse())});
    cfloat* out = samples.mutable_data();
    {
        py::gil_scoped_release released;
        modulate_pulses(shape, permutations.data(), phases.data(), pulses, out);
    }
    return samples;
}

channel_view view_of(const py::array_t<cfloat>& channel)
{
    const py::ssize_t item = sizeof(cfloat);
    return {channel.data(), channel.strides(0) / item, channel.strides(1) / item,
            channel.strides(2) / item};
}

dense<cfloat> correlate(const waveform& shape, const dense<cfloat>& samples,
                        const py::array_t<cfloat>& channel)
{
    const py::ssize_t antennas = samples.shape(0), pulses = samples.shape(1), tones = shape.tones();
    const channel_view view = view_of(channel);
    dense<cfloat> cells({pulses, tones, tones});
    cfloat* out = cells.mutable_data();
    {
        py::gil_scoped_release released;
        correlate_pulses(shape, samples.data(), antennas, pulses, view, out);
    }
    return cells;
}

py::tuple weigh_tones(const dense<double>& likelihoods)
{
    require(likelihoods.ndim() == 3 && likelihoods.shape(1) == likelihoods.shape(2),
            "likelihoods must be square matrices");
    const py::ssize_t pulses = likelihoods.shape(0), tones = likelihoods.shape(1);
    dense<float> probabilities({pulses, tones, tones});
    dense<double> totals(pulses);
    float* probabilities_out = probabilities.mutable_data();
    double* totals_out = totals.mutable_data();
    {
        py::gil_scoped_release released;
        tone_posteriors(likelihoods.data(), tones, pulses, probabilities_out, totals_out);
    }
    return py::make_tuple(probabilities, totals);
}

py::tuple demodulate(const waveform& shape, const dense<cfloat>& samples,
                     const py::array_t<cfloat>& channel)
{
    const py::ssize_t antennas = samples.shape(0), pulses = samples.shape(1);
    const channel_view view = view_of(channel);
    dense<int32_t> permutations({pulses, py::ssize_t(shape.tones())});
    dense<int32_t> phases({pulses, py::ssize_t(shape.tones())});
    int32_t *tones_out = permutations.mutable_data(), *phases_out = phases.mutable_data();
    {
        py::gil_scoped_release released;
        demodulate_pulses(shape, samples.data(), antennas, pulses, view, tones_out, phases_out);
    }
    return py::make_tuple(permutations, phases);
}

} // namespace

void bind_waveform(py::module_& module)
{
    py::class_<waveform>(module, "waveform")
        .def(py::init<int64_t, int64_t, std::optional<int64_t>, int64_t, std::optional<double>,
                      bool, std::optional<int64_t>, std::optional<double>, std::optional<double>>())
        .def_property_readonly("tones", &waveform::tones)
        .def_property_readonly("psk_order", &waveform::psk_order)
        .def_property_readonly("samples_per_subpulse", &waveform::samples_per_subpulse)
        .def_property_readonly("tone_step", &waveform::tone_step)
        .def_property_readonly("first_tone", &waveform::first_tone)
        .def_property_readonly("permute", &waveform::permute)
        .def_property_readonly("pri", &waveform::pri)
        .def_property_readonly("samp_rate", &waveform::samp_rate)
        .def_property_readonly("center_freq", &waveform::center_freq)
        .def_property_readonly("bits_per_pulse", &waveform::bits_per_pulse)
        .def_property_readonly("samples_per_pulse", &waveform::samples_per_pulse)
        .def("_period", &waveform::period)
        .def("_rate", &waveform::rate)
        .def("_carrier", &waveform::carrier)
        .def("_encode", &encode)
        .def("_decode", &decode)
        .def("_modulate", &modulate)
        .def("_correlate", &correlate)
        .def("_demodulate", &demodulate);

    // Two tones is the fewest, and leaves the other limits their widest.
    constexpr int longest_subpulse = waveform::max_samples_per_pulse / 2;
    py::dict ranges;
    ranges["tones"] = py::make_tuple(2, waveform::max_tones);
    ranges["psk_order"] = py::make_tuple(1, waveform::max_psk_order);
    ranges["samples_per_subpulse"] = py::make_tuple(2, longest_subpulse);
    ranges["tone_step"] = py::make_tuple(1, longest_subpulse / 2);
    ranges["first_tone"] = py::make_tuple(-longest_subpulse / 2, longest_subpulse / 2);
    ranges["pri"] = py::make_tuple(0, waveform::max_pri);
    ranges["samp_rate"] = py::make_tuple(waveform::min_samp_rate, waveform::max_samp_rate);
    ranges["center_freq"] = py::make_tuple(waveform::min_center_freq, waveform::max_center_freq);
    ranges["antennas"] = py::make_tuple(1, max_antennas);
    module.attr("RANGES") = ranges;

    module.def("assign", [](const dense<float>& profit) {
        require(profit.ndim() == 2, "profit must be a square matrix");
        return assign({profit.data(), profit.data() + profit.size()}, profit.shape(0));
    });
    module.def("tone_posteriors", &weigh_tones);
    module.def("instruction_set", [] {
        const char* names[] = {"generic", "avx2", "avx512"};
        return names[int(active_instruction_set())];
    });
}

#include <gnuradio/radcom/target_simulator.h>

#include "../block_class.h"
#include "blocks/radio/own_crystal.h"

#include <pybind11/complex.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::radcom;
using namespace pybind11::literals;

PYBIND11_MODULE(_simulation, module)
{
    using complex = std::complex<double>;
    py::module_::import("gnuradio.radcom.bindings._waveform");

    py::class_<reflector::swing>(module, "Swing")
        .def(py::init<double, double, double, double>(), "amplitude_m"_a, "hz"_a = 0.0,
             "per_metre"_a = 0.0, "cycles"_a = 0.0);
    py::class_<reflector::part>(module, "Part")
        .def(py::init<complex, double, std::vector<reflector::swing>>(), "amplitude"_a,
             "offset_m"_a = 0.0, "swings"_a = py::tuple());
    py::class_<reflector>(module, "Reflector")
        .def(py::init<double, double, complex, bool, double, double, double, double, double,
                      std::vector<reflector::part>, double>(),
             "range_m"_a, "range_rate_mps"_a, "amplitude"_a, "spreading"_a = false,
             "fluctuation_s"_a = 0.0, "steady_share"_a = 0.0, "angle_deg"_a = 0.0,
             "cross_rate_mps"_a = 0.0, "acceleration_mps2"_a = 0.0, "parts"_a = py::tuple(),
             "baseline_m"_a = 0.0);
    py::class_<radio_impairments>(module, "Impairments")
        .def(py::init<double, double, double, double, double, double, double, double, int, double,
                      double, double, double>(),
             "phase_noise_rad"_a, "loop_bandwidth_hz"_a, "frequency_error_hz"_a,
             "gain_drift_db_per_s"_a, "compression"_a, "spur"_a, "image"_a, "lo_offset_hz"_a,
             "adc_bits"_a, "carrier"_a, "carrier_hz"_a, "burst"_a, "burst_share"_a);

    block_class<own_crystal>(module, "own_crystal").def(py::init(&own_crystal::make));

    block_class<target_simulator>(module, "target_simulator")
        .def(py::init(&target_simulator::make))
        .def("_set_reflectors", &target_simulator::set_reflectors)
        .def("_set_impairments", &target_simulator::set_impairments)
        .def("set_center_freq", &target_simulator::set_center_freq, "center_freq"_a,
             "The Doppler shifts follow at once.")
        .def("set_noise_power", &target_simulator::set_noise_power, "noise_power"_a,
             "Sets the power of the noise, per sample.");
}

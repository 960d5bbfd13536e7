// The slow detector and the tracker by themselves, so that they can be tried on arrays.
#include "core/dsp/checks.h"
#include "core/radar/detect/slow_detector.h"
#include "core/radar/pulse_rows.h"
#include "core/radar/track/tracker.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::radcom;

namespace
{

using samples = py::array_t<cfloat, py::array::c_style | py::array::forcecast>;

struct slow_stage {
    geometry layout;
    slow_band_filter filter{layout.pulses};
    slow_detector detector{layout};
};

slow_stage make(const waveform& shape, int pulses, int delays)
{
    map_settings settings;
    settings.pulses = in_range("pulses", pulses, slow_band::fewest_pulses, settings.max_pulses);
    settings.delays = delays;
    return {{shape, settings}};
}

// The profiles are (delays, pulses), with noise of power 1. Gives delay, Doppler rows and SNR.
std::vector<std::array<double, 3>> detect(slow_stage& stage, int64_t interval,
                                          const samples& profiles, const samples& still,
                                          std::vector<cfloat> shape, double pfa)
{
    const int delays = stage.layout.delays, pulses = stage.layout.pulses;
    require(profiles.size() == delays * pulses && still.size() == delays, "wrong sizes");
    pulse_rows rows(delays, pulses);
    interval_result result;
    result.slow = {0, delays, {}, {1, delays}, std::vector<double>(delays, pulses), shape};
    for (int delay = 0; delay < delays; delay++) {
        result.slow.still[0][delay] = still.at(delay) * float(pulses);
        for (int p = 0; p < pulses; p++) {
            rows[delay][p] = profiles.at(delay, p).real();
            rows[delay][rows.width() + p] = profiles.at(delay, p).imag();
        }
    }
    result.slow.spectra = {stage.filter.spectrum(rows, 0, delays, 1)};
    stage.detector.detect(result, interval * stage.layout.interval_samples(), pfa);
    std::vector<std::array<double, 3>> found;
    for (const point_echo& echo : result.echoes)
        if (!echo.hint)
            found.push_back(
                {echo.delay, echo.doppler_hz / stage.layout.row_hz, echo.power / echo.noise});
    return found;
}

// Takes range, range rate and SNR in dB, strongest first. Gives each track's id, range, range rate
// and misses.
std::vector<std::tuple<int64_t, double, double, int64_t>>
update(tracker& tracks, double time_s, std::array<double, 3> cell,
       const std::vector<std::array<double, 3>>& seen)
{
    std::vector<detection> detections;
    for (const auto& [range_m, rate_mps, snr_db] : seen)
        detections.push_back({range_m, 0, rate_mps, snr_db, 0, snr_db});
    std::vector<std::tuple<int64_t, double, double, int64_t>> rows;
    for (const track& one : tracks.update(time_s, {cell[0], cell[1], cell[2], 2}, detections))
        rows.emplace_back(one.id, one.range_m, one.range_rate_mps, one.misses);
    return rows;
}

} // namespace

void bind_later_stages(py::module_& module)
{
    py::class_<slow_stage>(module, "slow_detector").def(py::init(&make)).def("detect", &detect);
    py::class_<tracker>(module, "tracker").def(py::init()).def("update", &update);
}

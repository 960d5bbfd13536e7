"""The scene simulator's radio, bodies, wind and antennas, against closed forms."""

import numpy as np
import pytest
from gnuradio import blocks, gr, radcom
from gnuradio.radcom.simulation import Impairments, Scene, Target, scene_simulator
from scipy import signal

LIGHT, CARRIER = 299_792_458.0, 5.8e9
WAVELENGTH = LIGHT / CARRIER


def echoes(block, sent, channels=1):
    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(channels)]
    top.connect(blocks.vector_source_c(np.asarray(sent, np.complex64)), block)
    for channel, sink in enumerate(sinks):
        top.connect((block, channel), sink)
    radcom.run(top)
    return np.squeeze([np.array(sink.data())[64:-64] for sink in sinks])


def quiet_scene(*targets, **settings):
    """With no noise, and 0 dB a magnitude of 1."""
    return Scene(targets, **{"noise": False, "noise_dbfs": 0} | settings)


def leakage(sent, samp_rate=20e6, **radio):
    scene = quiet_scene(leakage_db=0, radio=Impairments(**radio))
    return echoes(scene_simulator(scene, samp_rate), sent)


def tone(cycles, count=1 << 14):
    return np.exp(2j * np.pi * cycles * np.arange(count))


def level_db(samples, cycles):
    window = signal.get_window("blackmanharris", len(samples))
    return 20 * np.log10(abs(np.vdot(tone(cycles, len(samples)), samples * window)) / window.sum())


def test_phase_noise_has_its_level_and_its_corner():
    echo = leakage(np.ones(1 << 19), phase_noise_deg=1.5, loop_bandwidth_hz=200e3)
    phase = np.angle(echo * echo.mean().conj())
    assert np.degrees(phase.std()) == pytest.approx(1.5 * np.sqrt(2), rel=0.03)
    hz, density = signal.welch(phase, 20e6, nperseg=2048)
    flat, beyond = density[(hz > 15e3) & (hz < 50e3)].mean(), density[abs(hz - 1e6) < 1e5].mean()
    assert flat / beyond == pytest.approx((1 + 5**2) / (1 + 0.16**2), rel=0.15)
    np.testing.assert_allclose(abs(echo), 1, rtol=1e-3)


def test_frequency_error_and_drift():
    echo = leakage(np.ones(100_000), 1e5, frequency_error_hz=3, gain_drift_db_per_s=0.5)
    time = np.arange(len(echo)) / 1e5
    assert np.polyfit(time, np.unwrap(np.angle(echo)), 1)[0] == pytest.approx(6 * np.pi, rel=1e-4)
    assert np.polyfit(time, 20 * np.log10(abs(echo)), 1)[0] == pytest.approx(0.5, rel=0.01)


def test_the_spur_and_the_image_land_by_the_lo_offset():
    echo = leakage(tone(0.03), spur_dbc=-35, image_dbc=-45, lo_offset_hz=2e6)
    levels = [level_db(echo, cycles) for cycles in (0.03, 0.1, 0.2 - 0.03)]
    assert levels == pytest.approx([0, -35, -45], abs=0.05)


def test_two_tones_show_the_third_order_product():
    echo = leakage((tone(0.01) + tone(0.02)) / np.sqrt(2), im3_dbc=-40)
    assert level_db(echo, 0.03) - level_db(echo, 0.02) == pytest.approx(-40, abs=0.4)


def test_the_converter_rounds_and_clips():
    echo = leakage(np.linspace(0, 3, 5000), adc_bits=6)
    parts = echo.view(float) * 32
    assert (parts == np.round(parts)).all() and parts.min() >= -32 and parts.max() <= 31
    assert abs(parts).max() >= 31


def test_interference_has_its_level_and_its_share():
    silence = np.zeros(400_000)
    carrier = echoes(scene_simulator(quiet_scene(carrier_db=-20, carrier_hz=2e6)), silence[:9999])
    assert level_db(carrier, 0.1) == pytest.approx(-20, abs=0.01)
    bursts = echoes(scene_simulator(quiet_scene(burst_db=-10, burst_share=0.2), 2e5), silence)
    assert np.mean(bursts != 0) == pytest.approx(0.2, abs=0.03)
    assert np.mean(abs(bursts[bursts != 0]) ** 2) == pytest.approx(0.1, rel=0.03)


def test_a_crossing_car_that_brakes_follows_its_geometry_on_every_antenna():
    rate = 2e5
    car = Target(20, -6, snr_db=0, angle_deg=-30, cross_rate_mps=8, acceleration_mps2=-8)
    block = scene_simulator(quiet_scene(car), rate, channels=3, spacing=0.4)
    echo = echoes(block, np.ones(int(1.5 * rate)), 3)
    time = np.minimum((64 + np.arange(echo.shape[1])) / rate, 10 / 8)
    outward, across = np.array([-0.5, 0.75**0.5]), np.array([0.75**0.5, 0.5])
    place = 20 * outward + np.outer(10 * time - 4 * time**2, -0.6 * outward + 0.8 * across)
    ranges = np.hypot(*place.T)
    seen = -np.unwrap(np.angle(echo[0])) * WAVELENGTH / (4 * np.pi)
    np.testing.assert_allclose(seen - seen[0], ranges - ranges[0], atol=2e-4)
    sines = np.angle(echo[2] * echo[1].conj()) / (2 * np.pi * 0.4)
    np.testing.assert_allclose(sines, place[:, 0] / ranges, atol=2e-3)
    assert car.position(1.5) == pytest.approx(place[-1])
    assert car.state(0.5)[1] == pytest.approx(np.gradient(ranges)[100_000 - 64] * rate, rel=1e-4)


def speed_spectrum(target, rate=1e5, seconds=2.2):
    echo = echoes(scene_simulator(quiet_scene(target), rate), np.ones(int(seconds * rate)))
    hz, power = signal.welch(echo, rate, nperseg=8192, return_onesided=False, detrend=False)
    return -hz * WAVELENGTH / 2, power / power.sum()


def test_a_walkers_feet_reach_three_times_the_pace():
    speeds, power = speed_spectrum(Target(500, 1.5, snr_db=0, kind="walker"))
    assert speeds[power.argmax()] == pytest.approx(1.5, abs=0.2)
    assert power[(speeds > 3.8) & (speeds < 5.2)].sum() > 0.005
    assert power[(speeds > 5.8) | (speeds < -1)].sum() < 1e-3


def test_a_cars_spokes_spread_about_its_speed():
    speeds, power = speed_spectrum(Target(5000, -10, snr_db=0, kind="car"), 4e5, 0.5)
    assert speeds[power.argmax()] == pytest.approx(-10, abs=0.7)
    assert power[abs(abs(speeds + 10) - 5.5) < 2].sum() > 1e-3
    assert power[abs(speeds + 10) > 10].sum() < 1e-4


def test_breathing_is_four_millimetres_every_four_seconds():
    scene = quiet_scene(Target(10, snr_db=0, kind="breathing"))
    echo = echoes(scene_simulator(scene, 2e4), np.ones(80_000))
    metres = np.unwrap(np.angle(echo)) * WAVELENGTH / (4 * np.pi)
    assert np.ptp(metres) == pytest.approx(0.008, rel=0.01)
    assert abs(metres.argmax() - metres.argmin()) / 2e4 == pytest.approx(2, abs=0.1)


def test_a_tree_sways_as_billingsley_measured():
    # His fit for 10 mph at 5.8 GHz: the steady part has 1.65 times the swaying one, 0.21 m/s.
    rate, spans = 1e5, {"clutter_snr_db": (0, 0), "clutter_range_m": (1, 1)}
    sent = np.ones(1_500_000)
    still, windy = (
        echoes(scene_simulator(quiet_scene(clutter=2, wind_mps=wind, **spans), rate), part)
        for wind, part in ((0, sent[:999]), (4.47, sent))
    )
    assert np.ptp(abs(still)) < 1e-5
    swaying = (windy - windy.mean())[::1024]
    assert np.mean(abs(swaying) ** 2) == pytest.approx(1 / (1 + 10 ** (4.77 - 4.553)), rel=0.15)
    hz = np.sqrt(np.mean(abs(np.diff(swaying)) ** 2) / np.mean(abs(swaying) ** 2))
    assert hz * rate / 1024 / (2 * np.pi) * WAVELENGTH / 2 == pytest.approx(0.21, rel=0.15)


def test_a_tree_has_an_exponential_spectrum_and_no_images():
    rate, spans = 1e6, {"clutter_snr_db": (0, 0), "clutter_range_m": (1, 1)}
    block = scene_simulator(quiet_scene(clutter=2, wind_mps=4.47, **spans), rate)
    gains = echoes(block, np.ones(6_000_000))[64:-64:64].astype(complex)
    hz, power = signal.welch(gains, rate / 64, ("kaiser", 14), 8192, return_onesided=False)
    speeds, levels = abs(hz) * WAVELENGTH / 2, 10 * np.log10(power / power.max())
    tail = (speeds > 0.4) & (speeds < 2.5)
    # Billingsley's exp(-6.75 |v|) at 10 mph.
    assert np.polyfit(speeds[tail], levels[tail], 1)[0] == pytest.approx(-29.3, rel=0.1)
    # Steps in the gain would leave images of 15 Hz over 977 Hz squared; straight lines square that.
    assert levels[speeds > 5].max() < 40 * np.log10(15 / 977)


def test_simulators_follow_the_waveform_and_a_new_carrier():
    waveform = radcom.Waveform(samp_rate=1e6, center_freq=2.4e9)
    block = radcom.target_simulator([0], [-30], [1], waveform=waveform, moving=False)
    for carrier in (2.4e9, 1e9):
        echo = echoes(block, np.ones(5000))
        hz = np.angle(np.vdot(echo[:-1], echo[1:])) / (2 * np.pi) * 1e6
        assert hz == pytest.approx(60 * carrier / LIGHT, rel=1e-3)
        block.set_center_freq(1e9)


def test_the_new_keys_of_a_config_table_and_a_table_without_them():
    assert Scene.from_table({"leakage_db": 50}).radio == Impairments()
    assert Scene.from_table({"radio": "B210"}).radio == Impairments.b210()
    table = {
        "radio": {"phase_noise_deg": 1.5, "lo_offset_hz": "2M"},
        "targets": [{"range_m": 9, "kind": "Walker"}],
    }
    scene = Scene.from_table(table)
    assert (scene.radio.lo_offset_hz, scene.targets[0].kind) == (2e6, "walker")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"radio": "x310"}, "radio must be"),
        ({"radio": {"phase_noise": 1}}, "did you mean phase_noise_deg"),
        ({"radio": {"adc_bits": 1}}, "adc_bits"),
        ({"wind_mps": -1}, "wind_mps"),
        ({"targets": [{"range_m": 9, "kind": "bus"}]}, "kind must be one of"),
        ({"targets": [{"range_m": 9, "angle_deg": 91}]}, "angle_deg"),
    ],
)
def test_bad_new_keys_are_refused_by_name(table, message):
    with pytest.raises(ValueError, match=message):
        Scene.from_table(table)

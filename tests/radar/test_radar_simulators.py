import numpy as np
import pytest
import scipy.stats
from gnuradio import blocks, gr, radcom
from gnuradio.radcom.simulation import SCENES, Scene, Target, scene_simulator
from radar_reference import LIGHT, METRES_PER_SAMPLE, SAMP_RATE, WAVEFORM, pulse_train, simulate

ONES = np.ones(20_000, np.complex64)


def tones(times):
    return sum(np.exp(2j * np.pi * cycles * times) for cycles in (-0.31, 0.02, 0.24))


@pytest.mark.parametrize("moving", [True, False])
def test_echoes_equal_their_closed_form(moving):
    delays, rates, gains = [0, 0.4, 17.5, 300.25, 33.9], [0, 0, 0, -900, 40], [1, 1j, 0.5, 2, -1]
    ranges, times = METRES_PER_SAMPLE * np.array(delays), np.arange(50_000)
    block = radcom.target_simulator(ranges, rates, gains, moving=moving)
    expected = 0
    for delay, rate, gain in zip(delays, rates, gains, strict=True):
        travelled = rate * times / SAMP_RATE
        delayed = tones(times - delay - moving * travelled / METRES_PER_SAMPLE)
        expected += gain * delayed * np.exp(-4j * np.pi * travelled * 5.8e9 / LIGHT)
    # The delay is held for 1024 samples, in which the fastest target moves 0.006 of a sample.
    tolerance = 0.03 if moving else 0.003
    found = simulate(block, tones(times))
    np.testing.assert_allclose(found[400:-20], expected[400:-20], atol=tolerance)


def test_a_delay_longer_than_any_buffer():
    sent = np.random.default_rng(0).standard_normal(700_000).astype(np.complex64)
    found = simulate(radcom.target_simulator([200_000 * METRES_PER_SAMPLE], [0], [1]), sent)
    np.testing.assert_allclose(found, np.append(np.zeros(200_000), sent[:500_000]), atol=1e-5)


@pytest.mark.parametrize("count", [0, 1, 1024, 1039, 1040, 5000])
def test_output_depends_on_the_seed_and_not_on_buffer_cuts(count):
    scene = Scene([Target(90, -30, fluctuation_s=1e-4)], leakage_db=20, clutter=3)
    sent = tones(np.arange(count))
    whole, cut, other = (
        simulate(scene_simulator(scene, seed=seed), sent, cut)
        for seed, cut in ((1, None), (1, 7), (2, None))
    )
    assert len(whole) == count
    assert np.array_equal(whole, cut)
    assert not np.any(whole == other)


def test_noise_is_white_gaussian_of_the_given_power():
    found = simulate(radcom.target_simulator([], [], [], noise_power=8), ONES)
    assert scipy.stats.kstest(found.view(np.float32) / 2, "norm").pvalue > 0.01
    assert abs(np.mean(found**2)) < 0.3
    assert abs(np.vdot(found[1:], found[:-1])) / len(found) < 0.3


def test_setters_change_the_echo():
    block = radcom.target_simulator([0], [0], [1], noise_power=1)
    block.set_targets([2 * METRES_PER_SAMPLE], [0], [3j])
    block.set_noise_power(0)
    np.testing.assert_allclose(simulate(block, ONES[:5]), [0, 0, 3j, 3j, 3j], atol=1e-5)


@pytest.mark.parametrize(
    ("range_m", "rcs_m2", "samp_rate", "center_freq"),
    [(100, 10, 20e6, 5.8e9), (37, 0.2, 1e6, 2.4e9)],
)
def test_echo_power_follows_the_radar_equation(range_m, rcs_m2, samp_rate, center_freq):
    radio = {"tx_power_dbm": 30, "tx_gain_dbi": 20, "rx_gain_dbi": 13, "noise_figure_db": 6}
    echo_w = 1 * 100 * 10**1.3 * (LIGHT / center_freq) ** 2 * rcs_m2 / (4 * np.pi) ** 3 / range_m**4
    noise_w = 1.380649e-23 * 290 * samp_rate * 10**0.6
    target = Target(range_m, rcs_m2=rcs_m2)
    echo, hiss = (
        np.mean(abs(simulate(scene_simulator(scene, samp_rate, center_freq), ONES)[100:-100]) ** 2)
        for scene in (Scene([target], noise=False, **radio), Scene(**radio))
    )
    assert hiss == pytest.approx(1e-6, rel=0.03)
    assert echo / 1e-6 == pytest.approx(echo_w / noise_w, rel=0.005)


def test_power_falls_with_the_fourth_power_of_range_as_a_target_passes():
    target = Target(50, -10, snr_db=0)
    found = simulate(scene_simulator(Scene([target], noise=False), 1e4, 1e3), np.ones(102_400))
    centres = np.arange(512, len(found), 1024)
    ranges = abs(50 - 10 * centres / 1e4)
    expected = 1e-6 * (50 / np.maximum(ranges, 1)) ** 4
    np.testing.assert_allclose(abs(found[centres]) ** 2, expected, rtol=0.005)
    assert target.state(7) == (20, 10)
    turns = np.angle(found[centres + 200] / found[centres])
    assert turns[:45].min() > 0 > turns[55:].max()


@pytest.mark.parametrize(
    ("speed", "restart", "range_m"), [(10, False, 150), (10, True, 50), (11, False, 50)]
)
def test_a_change_of_wind_need_not_put_the_targets_back(speed, restart, range_m):
    def scene(speed):
        return Scene([Target(50, speed, snr_db=0)], noise=False)

    block = scene_simulator(scene(10), 1e5, 1e3)
    simulate(block, np.ones(1_000_000))
    block.set_scene(scene(speed), wind_mps=5, restart=restart)
    power = abs(simulate(block, np.ones(2048))[512]) ** 2
    # The scene runs on for a few blocks of 10 ms while a stream ends.
    assert 50 * (1e-6 / power) ** 0.25 == pytest.approx(range_m, abs=0.5)


def test_fluctuation_is_rayleigh_and_independent_between_targets():
    def gains(*targets):
        scene = Scene(targets, noise=False, noise_dbfs=0)
        return simulate(scene_simulator(scene, 1024), np.ones(1024 * 900))[512::3072]

    target = Target(10, snr_db=0, fluctuation_s=1.3)
    first = gains(target)
    second = gains(target, target) - first
    assert scipy.stats.kstest(abs(first) ** 2, "expon").pvalue > 0.01
    assert abs(np.mean(first * second.conj())) < 0.2


def test_the_default_radar_sees_the_default_scene():
    scene, sent = Scene.default(), pulse_train(np.random.default_rng(0), 4096, 256)
    echo = simulate(scene_simulator(scene), sent)
    ((_, detections, _),) = radcom.sense(WAVEFORM, sent, echo, pri=256)
    assert abs(echo).max() < 1
    for detection, target in zip(detections, scene.targets, strict=True):
        compared = scene.compare(detection, SAMP_RATE, 5.8e9)
        assert compared["truth"]["range_rate_mps"] == target.range_rate_mps
        assert abs(compared["range_error_m"]) < 0.2
        assert abs(compared["range_rate_error_mps"]) < 0.01


def test_a_strong_car_that_moves_during_the_interval_hides_no_walker():
    targets = [Target(80, -55, snr_db=30), Target(95, 1.2, snr_db=-33)]
    sent = pulse_train(np.random.default_rng(0), 4096, 256)
    echo = simulate(scene_simulator(Scene(targets, leakage_db=50, clutter=20)), sent)
    ((_, detections, _),) = radcom.sense(WAVEFORM, sent, echo, pri=256)
    np.testing.assert_allclose(detections["range_rate_mps"], [-55, 1.2], atol=0.1)
    assert detections["snr_db"][1] > 20


@pytest.mark.parametrize("name", SCENES)
def test_no_named_scene_clips_on_any_antenna(name):
    sent = pulse_train(np.random.default_rng(0), 16, 256, WAVEFORM)
    top, simulator = gr.top_block(), scene_simulator(SCENES[name], channels=8)
    sinks = [blocks.vector_sink_c() for _ in range(8)]
    top.connect(blocks.vector_source_c(sent), simulator)
    for port, sink in enumerate(sinks):
        top.connect((simulator, port), sink)
    radcom.run(top)
    assert 0.1 < np.abs([sink.data() for sink in sinks]).max() < 0.9


def test_a_scene_from_a_config_table():
    table = {
        "leakage_db": "40",
        "noise": "Off",
        "clutter": 5.0,
        "clutter_range_m": [10, "1.2k"],
        "targets": [{"range_m": "0.2k", "range_rate_mps": -3, "rcs_m2": 2}],
    }
    expected = Scene([Target(200, -3, 2)], 40, clutter=5, clutter_range_m=(10, 1200), noise=False)
    assert Scene.from_table(table) == expected
    assert Scene.from_table(None) == Scene.default()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"leakage": 3}, "did you mean leakage_db"),
        ({"target": []}, "did you mean targets"),
        ({"targets": {"range_m": 5}}, r"\[\[scene.targets\]\]"),
        ({"targets": [{"range_m": 5}, {"range": 5}]}, "number 2.*did you mean range_m"),
        ({"targets": [{}]}, "range_m is missing"),
        ({"targets": [{"range_m": -5}]}, "range_m"),
        ({"targets": [{"range_m": [5]}]}, "range_m"),
        ({"targets": [{"range_m": 5, "rcs_m2": 1, "snr_db": 3}]}, "not both"),
        ({"targets": [{"range_m": 5, "range_rate_mps": float("nan")}]}, "range_rate_mps"),
        ({"targets": [{"range_m": 5}] * 2001}, "at most 2000"),
        ({"clutter": 10**9}, "clutter"),
        ({"clutter": True}, "clutter"),
        ({"clutter_snr_db": [30, 10]}, "clutter_snr_db"),
        ({"clutter_range_m": 7}, "clutter_range_m"),
        ({"noise": "maybe"}, "noise"),
        ({"tx_power_dbm": {"a": 1}}, "tx_power_dbm"),
    ],
)
def test_a_bad_scene_is_refused_by_name(table, message):
    with pytest.raises(ValueError, match=message):
        Scene.from_table(table)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"ranges_m": [1, 2]}, "equally long"),
        ({"ranges_m": [-1]}, "range_m"),
        ({"ranges_m": [1e12]}, "range_m"),
        ({"ranges_m": ["far"]}, "ranges_m"),
        ({"range_rates_mps": [np.nan]}, "range_rate_mps"),
        ({"amplitudes": [np.inf]}, "amplitude"),
        ({"noise_power": -1}, "noise_power"),
        ({"samp_rate": 0}, "samp_rate"),
        ({"center_freq": np.nan}, "center_freq"),
        ({"seed": -1}, "seed"),
    ],
)
def test_target_simulator_refuses(arguments, named):
    with pytest.raises(ValueError, match=named):
        radcom.target_simulator(
            **{"ranges_m": [1], "range_rates_mps": [0], "amplitudes": [1]} | arguments
        )

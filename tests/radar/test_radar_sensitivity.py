"""Cancellation, detection and accuracy, on scenes made in NumPy."""

import numpy as np
import pytest
import radar_trials
import scipy.signal
from gnuradio import radcom
from radar_reference import METRES_PER_SAMPLE, WAVEFORM, floor_db
from radar_trials import MAP_GAIN_DB, Trial

both_periods = pytest.mark.parametrize("period", [256, 128], ids=["pulsed", "gapless"])


@pytest.mark.parametrize(("period", "allowed_db"), [(256, 1), (128, 2)])
def test_cancelling_brings_the_floor_down_to_the_noise(period, allowed_db):
    rise, plain_rise, loss = radar_trials.cancellation(8, period)
    assert plain_rise.min() > 35
    assert abs(rise).max() < allowed_db
    assert abs(loss).max() < 1


@both_periods
@pytest.mark.parametrize("close", [False, True], ids=["apart", "close"])
def test_weak_mover_is_found_beside_a_strong_one(period, close):
    assert radar_trials.weak_beside_strong(20, period, close) >= 0.95


@pytest.mark.parametrize("detector", ["os", "ca"])
@pytest.mark.parametrize("window", ["none", "hann", "blackmanharris"])
@pytest.mark.parametrize("clutter", [True, False])
def test_false_alarm_rate(detector, window, clutter):
    settings = {"detector": detector, "window": window, "clutter": clutter}
    assert 0.5 < radar_trials.false_alarm_ratio(130, 1e-3, **settings) < 2


def test_false_alarm_rate_with_oversampling():
    assert 0.5 < radar_trials.false_alarm_ratio(100, 1e-3, radcom.Waveform(4, 4, 32)) < 2


@pytest.mark.parametrize("map_snr_db", [20, 45])
def test_errors_reach_the_cramer_rao_bound(map_snr_db):
    ratios = radar_trials.error_over_bound(120, map_snr_db)
    assert ratios.min() > 0.8
    assert ratios.max() < 1.25


@both_periods
@pytest.mark.parametrize(
    "settings", [{}, {"detector": "ca"}, {"window": "none"}, {"clutter": False}]
)
def test_noise_free_input_gives_only_its_targets(period, settings):
    trial = Trial(1, period)
    power, detections = trial.sense(
        trial.mover(20, 10, 0) + trial.mover(50.4, -30.3, -9), **settings
    )
    assert np.isfinite(power).all()
    assert all(np.isfinite(detections[name]).all() for name in detections.dtype.names)
    assert trial.finds_exactly(detections, (20, 10), (50.4, -30.3))


@both_periods
def test_noise_free_clutter_gives_no_detection(period):
    trial = Trial(2, period)
    assert len(trial.sense(trial.echoes.clutter())[1]) == 0
    assert len(trial.sense(trial.sent)[1]) == 0


@pytest.mark.parametrize("clutter", [True, False])
@pytest.mark.parametrize("silent", ["sent", "echo", "both"])
def test_zeros_give_an_empty_map(clutter, silent):
    trial = Trial(3)
    trial.sent *= silent == "echo"
    power, detections = trial.sense(trial.noise * (silent == "sent"), clutter=clutter)
    assert not power.any()
    assert len(detections) == 0


@pytest.mark.parametrize(("sent_gain", "echo_gain"), [(1e-6, 1e-9), (3e4, 1e6), (1, 1e-12)])
def test_detections_do_not_depend_on_the_scale(sent_gain, echo_gain):
    trial = Trial(4)
    echo = trial.noise + trial.echoes.clutter() + trial.mover(33.3, 9.4, 5)
    expected = trial.sense(echo)[1]
    trial.sent *= sent_gain
    scaled = trial.sense(echo * echo_gain)[1]
    for name in ("range_m", "doppler_hz", "snr_db"):
        np.testing.assert_allclose(scaled[name], expected[name], rtol=1e-3)


def test_snr_is_the_peak_over_the_floor():
    trial = Trial(5)
    power, (found,) = trial.sense(trial.noise + trial.echoes.clutter() + trial.mover(40, 12, -10))
    assert found["snr_db"] == pytest.approx(MAP_GAIN_DB - 10, abs=0.7)
    assert found["power_db"] == pytest.approx(10 * np.log10(power.max()), abs=0.3)


@both_periods
@pytest.mark.parametrize(
    "targets",
    [
        [(40.3, 20.3, 25), (48.6, 20.3, -23)],
        [(40.3, 1.4, 25), (60.2, -3.3, -23)],
        [(40.3, 20, 20), (40.6, 22.8, 20)],
        [(40.3, 20.2, 20), (44.5, 20.2, 20)],
        [(70.5, 110.4, 45), (60.2, -30.5, -23)],
        [(7.3 + 19 * i, -100.2 + 37.3 * i, 25 - 6 * i) for i in range(6)],
    ],
    ids=["same Doppler", "slow", "close in Doppler", "close in range", "very strong", "six"],
)
def test_each_target_is_found_once(period, targets):
    trial = Trial(6, period)
    echo = trial.noise + trial.echoes.clutter() + sum(trial.mover(*target) for target in targets)
    assert trial.finds_exactly(trial.sense(echo)[1], *(target[:2] for target in targets))


@pytest.mark.parametrize("seed", [13, 17, 24, 29])
def test_the_errors_of_a_strong_target_s_fit_are_not_notched_as_carriers(seed):
    trial = Trial(seed, 128)
    echo = trial.noise + trial.echoes.clutter() + trial.mover(70.5, 110.4, 45)
    assert trial.finds_exactly(trial.sense(echo)[1], (70.5, 110.4))


def test_a_strong_target_leaves_only_its_main_lobe_on_the_map():
    trial = Trial(7)
    power = trial.sense(trial.noise + trial.mover(40.5, 20.5, 25), window="none")[0].copy()
    assert 10 * np.log10(power.max()) - floor_db(power) > 60
    power[148:150, 39:43] = 0
    assert 10 * np.log10(power.max()) - floor_db(power) < 15


def test_a_strong_target_just_beyond_the_map_is_not_seen_in_it():
    trial = Trial(8)
    assert len(trial.sense(trial.noise + trial.mover(34.4, 20.5, 25), delays=32)[1]) == 0


IMPAIRMENTS = {
    "DC offset": lambda echo, time: echo + 30,
    "IQ imbalance": lambda echo, time: echo + 0.02j * echo.conj(),
    "phase drift": lambda echo, time: echo * np.exp(0.03j * time),
    "early leakage": lambda echo, time: np.append(echo[5:], np.zeros(5)),
    "receive filter": lambda echo, time: scipy.signal.lfilter(
        *scipy.signal.cheby1(4, 1, 0.7), echo
    ),
}


@both_periods
@pytest.mark.parametrize("impairment", IMPAIRMENTS)
def test_a_real_receivers_faults_cost_nothing(period, impairment):
    trial = Trial(9, period)
    echo = trial.echoes.clutter() + trial.mover(40.4, 20.3, 10) + trial.mover(70, -30, -20)
    time = np.linspace(-0.5, 0.5, len(echo))
    power, detections = trial.sense(trial.noise + IMPAIRMENTS[impairment](echo, time))
    assert floor_db(power) - floor_db(trial.sense(trial.noise)[0]) < 1
    assert list(np.round(detections["doppler_hz"] / trial.bin_hz)) == [20, -30]


def test_an_accelerating_target_is_found_once():
    trial = Trial(10)
    chirp = np.exp(1j * np.pi * np.linspace(-0.5, 0.5, len(trial.sent)) ** 2)
    echo = trial.noise + trial.mover(40.3, 20.4, 25) * chirp
    assert trial.finds_exactly(trial.sense(echo)[1], (40.3, 20.4))


@both_periods
@pytest.mark.parametrize(
    "waveform",
    [
        radcom.Waveform(psk_order=1),
        radcom.Waveform(permute=False),
        radcom.Waveform(psk_order=1, permute=False),
        radcom.Waveform(8, 2, 8),
        radcom.Waveform(4, 8, 32),
        radcom.Waveform(first_tone=0),
    ],
    ids=repr,
)
def test_other_waveforms(period, waveform):
    trial = Trial(11, period, waveform)
    echo = trial.noise + trial.echoes.clutter() + trial.mover(60.3, 5.4, 10)
    assert trial.finds_exactly(trial.sense(echo)[1], (60.3, 5.4))


@pytest.mark.parametrize("pulses", [32, 51, 1000, 4096])
def test_other_interval_lengths(pulses):
    trial = Trial(12, pulses=pulses)
    echo = trial.echoes.clutter() + trial.mover(60.3, 3.4, 20) + trial.mover(20.6, -7.7, -12)
    power, detections = trial.sense(trial.noise + echo)
    assert trial.finds_exactly(detections, (60.3, 3.4), (20.6, -7.7))
    assert floor_db(power) - floor_db(trial.sense(trial.noise, clutter=False)[0]) < 1


@pytest.mark.parametrize("window", ["none", "hann"])
def test_a_recording_cut_from_a_longer_stream(window):
    trial = Trial(13, 128, pulses=258)
    echo = trial.noise + trial.echoes.clutter() + trial.mover(60.3, 9.4, -20)
    settings = {"pulses": 256, "window": window}
    ((_, detections, _),) = radcom.sense(WAVEFORM, trial.sent[128:-128], echo[128:-128], **settings)
    assert trial.finds_exactly(detections, (60.3, 9.4))
    assert detections["snr_db"][0] > MAP_GAIN_DB - 22


@pytest.mark.parametrize(("samp_rate", "delay"), [(20e6, 180.5), (61.44e6, 380.5)])
def test_clutter_beyond_a_small_map_is_cancelled(samp_rate, delay):
    trial, settings = Trial(15), {"samp_rate": samp_rate, "delays": 16}
    power = trial.sense(trial.noise + trial.echoes.static([(delay, 30)]), **settings)[0]
    assert floor_db(power) - floor_db(trial.sense(trial.noise, **settings)[0]) < 1


def test_static_targets_can_be_kept_and_ranged():
    trial = Trial(14)
    static = [(0.4, 50), (30.7, 20), (50.2, -10)]
    echo = trial.noise + trial.echoes.static(static) + trial.mover(60, 10, -20)
    power, detections = trial.sense(echo, keep_static=True, delay_offset=0.4)
    np.testing.assert_allclose(
        detections["range_m"] / METRES_PER_SAMPLE, [0, 30.3, 49.8, 59.6], atol=0.2
    )
    assert np.unravel_index(power.argmax(), power.shape) == (128, 0)
    assert floor_db(power) - floor_db(trial.sense(trial.noise)[0]) < 1

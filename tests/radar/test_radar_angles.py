"""Angles from a line of antennas, their calibration, and the plan view."""

import numpy as np
import object_trials as trials
import pytest
import world_model as world
from gnuradio import radcom
from gnuradio.radcom import plots
from radar_reference import METRES_PER_SAMPLE, WAVEFORM
from radar_trials import Trial


def random_gains(random, channels):
    gains = random.uniform(0.5, 2, channels) * np.exp(2j * np.pi * random.random(channels))
    return gains / gains[0]


@pytest.mark.parametrize(("channels", "map_db"), [(2, 20), (2, 50), (4, 20), (4, 50)])
def test_angles_are_at_the_bound_and_say_so(channels, map_db):
    over_bound, over_stated = trials.angle_errors(channels, map_db, 100)
    assert 0.8 < over_bound < 1.25
    assert 0.8 < over_stated < 1.25


def test_angles_hold_with_a_real_radio():
    for errors in trials.angle_errors_with_a_radio(6, hurry=4):
        assert len(errors) == 6
        assert np.sqrt(np.mean(errors**2)) < 2


def test_one_channel_has_no_angle_columns():
    trial = Trial(0, pulses=64)
    one, two = (trial.sense(trials.antenna_echoes(trial, n, []))[1].dtype.names for n in (1, 2))
    assert two == (*one, "angle_deg", "angle_std_deg")


@pytest.mark.parametrize("channels", [2, 3, 8])
@pytest.mark.parametrize("source", ["splitter", "reflector", "mover"])
def test_calibration_undoes_random_gains(channels, source):
    trial = Trial(channels, pulses=64)
    gains = random_gains(trial.random, channels)
    delay, rows, angle = {
        "splitter": (0.4, 0, 0),
        "reflector": (9.3, 0, 20),
        "mover": (9.3, 7, 20),
    }[source]
    echoes = trials.antenna_echoes(trial, channels, [(delay, rows, 55, angle)], gains=gains)
    range_m = None
    if source != "splitter":
        range_m = delay * METRES_PER_SAMPLE
        echoes += np.outer(random_gains(trial.random, channels), trial.echoes.static([(0.3, 40)]))
    measured = radcom.channel_gains(WAVEFORM, trial.sent, echoes, angle, range_m, pri=256)
    np.testing.assert_allclose(measured, gains, rtol=0.02)

    echoes = trials.antenna_echoes(trial, channels, [(30, 9.2, 45, -38)], gains=gains)
    (found,) = trial.sense(echoes, channel_gains=measured)[1]
    assert found["angle_deg"] == pytest.approx(-38, abs=1)


def test_calibration_needs_a_path_on_every_channel():
    trial = Trial(0, pulses=64)
    with pytest.raises(ValueError, match="no path"):
        radcom.channel_gains(WAVEFORM, trial.sent, trials.antenna_echoes(trial, 2, []), pri=256)
    echoes = trials.antenna_echoes(trial, 2, [(0.4, 0, 70, 0)], gains=[1, 0])
    with pytest.raises(ValueError, match=r"channel 1 .* connected"):
        radcom.channel_gains(WAVEFORM, trial.sent, echoes, pri=256)


def test_wide_spacing_states_its_sector_and_folds_into_it():
    assert radcom.radar(WAVEFORM, channels=2).geometry.unambiguous_angle_deg == pytest.approx(90)
    geometry = radcom.radar(WAVEFORM, channels=2, spacing=1).geometry
    assert (geometry.unambiguous_angle_deg, geometry.calibrated) == (pytest.approx(30), False)
    trial = Trial(0, pulses=64)
    echoes = trials.antenna_echoes(trial, 2, [(20, 9, 50, 25), (60, -9, 45, 40)], spacing=1)
    folded = np.degrees(np.arcsin(np.sin(np.radians(40)) - 1))
    np.testing.assert_allclose(
        trial.sense(echoes, spacing=1)[1]["angle_deg"], [25, folded], atol=0.5
    )


@pytest.mark.parametrize(
    ("channels", "rates"), [(2, (1.4, 2.9)), (4, (1.4, 1.4))], ids=["two speeds", "one cell"]
)
def test_angle_tells_apart_targets_at_one_range(channels, rates):
    angles = (-30, 25)
    targets = [
        scatterer
        for rate, angle, db in zip(rates, angles, (-10, -13), strict=True)
        for scatterer in world.at_angle(world.point(60.0, rate, db), angle)
    ]
    tracks = trials.follow(targets, 6, hurry=16, channels=channels)[-1][1]
    assert sorted(tracks["id"]) == [1, 2]
    np.testing.assert_allclose(tracks["angle_deg"], angles, atol=1)
    np.testing.assert_allclose(tracks["x_m"], 60.6 * np.sin(np.radians(angles)), atol=1.5)
    np.testing.assert_allclose(tracks["y_m"], 60.6 * np.cos(np.radians(angles)), atol=1.5)

    (axes,) = plots.plan_figure(tracks).axes
    marks = [line.get_xydata()[0] for line in axes.lines if line.get_marker() == "o"]
    assert sorted(map(tuple, marks)) == sorted(tracks[["x_m", "y_m"]].tolist())


@pytest.mark.parametrize(
    "settings",
    [
        {"channels": 0},
        {"channels": 9},
        {"spacing": 0},
        {"spacing": np.nan},
        {"channel_gains": [1], "channels": 2},
        {"channel_gains": [1, 0], "channels": 2},
        {"channel_gains": [1, np.nan], "channels": 2},
        {"channel_gains": "1 1", "channels": 2},
        {"focus_range_m": 5000},
        {"focus_track": -1},
        {"threads": -1},
        {"live": "yes"},
    ],
)
def test_settings_are_refused_by_name(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        radcom.radar(WAVEFORM, **settings)

"""Tracks of points, on intervals a quarter of a second apart, and of walkers, cars and fans."""

import numpy as np
import object_trials
import pmt
import pytest
import world_model as world
from gnuradio import gr, radcom
from radar_reference import METRES_PER_SAMPLE, MPS_PER_HZ, SAMP_RATE, WAVEFORM, run_block
from radar_trials import Trial

STEP_S = 0.25


def track(targets, steps, present=lambda target, step: True, gaps_s=None):
    """The tracks of each interval, for targets given as (range, range rate, level)."""
    sent, echo, tags = [], [], []
    for step in range(steps):
        trial = Trial(step)
        samples = trial.noise.copy()
        for index, (range_m, rate, level_db) in enumerate(targets):
            delay = (range_m + rate * step * STEP_S) / METRES_PER_SAMPLE
            if present(index, step):
                samples += trial.mover(delay, rate / MPS_PER_HZ / trial.bin_hz, level_db)
        start = pmt.from_uint64(round((step * STEP_S + (gaps_s or {}).get(step, 0)) * SAMP_RATE))
        tags.append(gr.python_to_tag((step * len(samples), pmt.intern("radcom_restart"), start)))
        sent.append(trial.sent)
        echo.append(samples)
    block = radcom.radar(WAVEFORM, pri=256, pulses=256)
    messages = run_block(block, np.concatenate(sent), np.concatenate(echo), ["tracks"], tags=tags)
    return [radcom.table_from_pdu(message) for message in messages["tracks"]]


@pytest.mark.parametrize(
    "targets",
    [[(200, 20, -18), (335, -25, -18)], [(300, -20, -15), (375, -45, 0)]],
    ids=["meeting", "overtaking"],
)
def test_targets_that_cross_in_range_keep_their_ids(targets):
    rows = np.concatenate(track(targets, 24))
    assert set(rows["id"]) == {1, 2}
    for range_m, rate, _ in targets:
        own = rows[abs(rows["range_rate_mps"] - rate) < 3]
        assert len(set(own["id"])) == 1
        assert list(own["interval"]) == list(range(2, 24))
        np.testing.assert_allclose(own["range_m"], range_m + rate * own["time_s"], atol=2)


def test_a_track_is_confirmed_coasts_and_ends():
    seen = {0, 1, 2, 3, 6, 19, 20, 21}
    tables = track([(200, 20, -15)], 22, lambda _, step: step in seen)
    assert [list(table["id"]) for table in tables] == [[]] * 2 + [[1]] * 7 + [[]] * 12 + [[2]]
    assert [table["misses"][0] for table in tables[2:9]] == [0, 0, 1, 2, 0, 1, 2]
    assert tables[8]["range_m"][0] == pytest.approx(200 + 20 * 8 * STEP_S, abs=3)


def test_no_track_outlives_a_long_gap():
    tables = track([(200, 20, -15)], 5, lambda _, step: step < 4, gaps_s={4: 60})
    assert [len(table) for table in tables] == [0, 0, 1, 1, 0]


def test_false_alarms_make_no_tracks():
    trial = Trial(0, pulses=256 * 12)
    results = radcom.sense(WAVEFORM, trial.sent, trial.noise, pri=256, pulses=256, pfa=1e-4)
    assert sum(len(detections) for _, detections, _ in results) > 15
    assert not any(len(tracks) for _, _, tracks in results)


# The braking car and the longer stand are the harder cases of these two.
@pytest.mark.parametrize("name", sorted(object_trials.objects().keys() - {"car", "stop and go"}))
def test_one_object_is_one_track_for_two_seconds(name):
    scatterers, count = object_trials.objects()[name]
    results = object_trials.follow(scatterers, hurry=16)
    ids = list(range(1, count + 1))
    assert [sorted(tracks["id"]) for _, tracks in results[5:]] == [ids] * len(results[5:])
    named = np.concatenate([detections["track_id"] for detections, _ in results[5:]])
    assert np.mean(named > 0) > 0.9


def test_phase_noise_gives_a_car_no_ghost_and_hides_no_oncoming_target():
    results = object_trials.follow(world.car(), 8, hurry=4, radio=world.RADIO)
    assert [list(tracks["id"]) for _, tracks in results[2:]] == [[1]] * 6
    pair = world.point(100, -8, -5) + world.point(400, 8, -25)
    tracks = object_trials.follow(pair, 3, hurry=32, radio=world.RADIO)[-1][1]
    np.testing.assert_allclose(tracks["range_m"], [99, 401], atol=3)

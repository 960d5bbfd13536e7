"""The tracker alone, on lists of detections."""

from collections import Counter

import numpy as np
import pytest
from gnuradio.radcom.bindings import _radar

INTERVAL_S = 0.05
CELL = (15.0, 0.5, INTERVAL_S)


def follow(seen, seconds, step_s=INTERVAL_S, seed=0):
    """Each interval's tracks as rows of id, range, rate and misses.

    `seen(time, random)` gives the true range, rate and SNR in dB of each detection.
    """
    tracker, random, tables = _radar.tracker(), np.random.default_rng(seed), []
    for time_s in np.arange(0, seconds, step_s):
        rows = np.array(sorted(seen(time_s, random), key=lambda row: -row[2]), float).reshape(-1, 3)
        errors = random.normal(size=(len(rows), 2)) * 0.5 / 10 ** (rows[:, 2:] / 20)
        rows[:, :2] += errors * CELL[:2]
        tracks = tracker.update(time_s, (*CELL[:2], step_s), rows.tolist())
        tables.append(np.reshape(tracks, (-1, 4)))
    return tables


def ids(tables):
    return Counter(int(number) for table in tables for number in table[:, 0])


def lorry(time_s, random, rate=lambda t: 20.0, run=lambda t: 20 * t):
    """18 m long, with two ends that fade by themselves, and wheels."""
    middle = 200 + run(time_s)
    ends = [
        (middle + end, rate(time_s), 35 + 10 * np.log10(random.exponential())) for end in (-8, 8)
    ]
    wheels = [(middle + axle, rate(time_s) * random.uniform(0, 2), 15) for axle in (-8, 0, 8)]
    return [row for row in ends + wheels if row[2] > 13]


def runner(time_s, random):
    pace = 4.0
    swing = np.sin(2 * np.pi * 1.4 * time_s)
    limbs = [(0.7, 8), (-0.7, 8), (1.5, 12), (-1, 12)]
    return [(50 + pace * time_s, pace, 45)] + [
        (50 + pace * time_s, pace * np.clip(1 + reach * swing, 0, 3), 45 - weaker)
        for reach, weaker in limbs
    ]


def drone(time_s, random):
    lines = [(40 - 6 * time_s, -6 + offset, 18) for offset in (-44, -21, 25, 42)]
    return [(40 - 6 * time_s, -6, 52), *lines]


def fan(time_s, random):
    lines = [(20, side * 1.55 * n, 40 - n) for n in (2, 5, 8) for side in (-1, 1)]
    lines += [(20, 25, 22)] * int(time_s > 0)
    return [line for line in lines if time_s == 0 or random.random() < 0.9]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("seen", [lorry, runner, drone, fan])
def test_an_object_of_many_parts_is_one_track(seen, seed):
    tables = follow(seen, 5, seed=seed)
    assert [len(table) for table in tables[10:]] == [1] * 90
    assert len(ids(tables[10:])) == 1


def test_a_lorry_that_slows_to_a_walk_keeps_the_length_that_it_has_shown():
    def slowing(time_s, random):
        return lorry(time_s, random, lambda t: 20 - 3 * t, lambda t: 20 * t - 1.5 * t * t)

    tables = follow(slowing, 6)
    assert len(ids(tables)) == 1
    assert tables[-1][0, 1:3] == pytest.approx([200 + 119 - 53.1, 2.15], abs=4)


def test_cars_in_file_and_walkers_in_file_are_apart():
    def seen(time_s, _):
        places = [(100, 20), (135, 20), (300, 1.4), (316, 1.4)]
        return [(range_m + rate * time_s, rate, 35) for range_m, rate in places]

    assert ids(follow(seen, 3)) == dict.fromkeys([1, 2, 3, 4], 58)


def test_a_walker_keeps_its_id_while_a_strong_car_passes():
    def seen(time_s, _):
        return [(100 + 1.4 * time_s, 1.4, 25), (70 + 15 * time_s, 15, 55)]

    assert ids(follow(seen, 5)) == {1: 98, 2: 98}


def test_a_faint_target_is_confirmed_as_soon_as_a_strong_one_at_the_opposite_speed():
    tables = follow(lambda t, _: [(100 - 8 * t, -8, 55), (400 + 8 * t, 8, 18)], 0.2)
    assert [len(table) for table in tables] == [0, 0, 2, 2]


@pytest.mark.parametrize("step_s", [0.005, 0.02, 0.05])
def test_a_track_coasts_for_a_time_and_not_for_a_count(step_s):
    tables = follow(lambda t, _: [(200 + 20 * t, 20, 30)] * int(t < 0.999), 2, step_s)
    last = max(n for n, table in enumerate(tables) if len(table))
    assert (last + 1) * step_s - 1 == pytest.approx(0.3, abs=1.01 * step_s)


@pytest.mark.parametrize(("gap_s", "after"), [(1, [1]), (60, [])])
def test_a_track_is_taken_up_after_a_short_gap_and_ends_in_a_long_one(gap_s, after):
    tracker = _radar.tracker()
    for time_s in (0, 0.05, 0.1, 0.15, 0.15 + gap_s):
        tracks = tracker.update(time_s, CELL, [(200 + 5 * time_s, 5, 30)])
    assert [track[0] for track in tracks] == after


def test_what_was_hidden_for_a_second_gets_its_id_back():
    tables = follow(lambda t, _: [(60 + 1.5 * t, 1.5, 25)] * int(not 1 <= t < 2), 3)
    assert not len(tables[35])
    assert list(ids(tables)) == [1]
    assert len(tables[-1]) == 1


def test_one_that_stops_is_held_in_place_and_then_let_go():
    def seen(time_s, _):
        return [(60 + 1.5 * time_s - time_s**2 / 2, 1.5 - time_s, 35)] * int(time_s < 1.25)

    tables = follow(seen, 5)
    assert tables[80][0, :3] == pytest.approx([1, 61.1, 0], abs=0.5)
    assert not len(tables[90])

"""Each stage of the signal chain, on a scene that only it can mend."""

import numpy as np
import pytest
import street_trials
import world_model as world
from gnuradio import radcom
from radar_reference import WAVEFORM, floor_db, near
from radar_trials import MAP_GAIN_DB, Trial, false_alarm_ratio
from street_trials import CASES, Case


def scored(case, intervals=1, **more):
    sent, echo = street_trials.streams(case, intervals, **more)
    results = radcom.sense(WAVEFORM, sent, echo, pri=more.get("period", world.PRI))
    return street_trials.score(case, results)


def assert_only_the_targets(score):
    assert list(score.found) == [1, 1]
    assert score.movers_found == 1
    assert score.false_detections == 0


@pytest.fixture(scope="module")
def ideal():
    return scored(CASES["ideal"])


def test_an_ideal_radio_reports_no_limit(ideal):
    assert_only_the_targets(ideal)
    assert ideal.limits["phase_noise_deg"] == ideal.limits["blanked_share"] == 0
    assert ideal.limits["floor_rise_db"] < 0.3


@pytest.mark.parametrize(
    ("case", "allowed_db"),
    [
        (CASES["3 Hz error"], 0.5),
        (Case({"offset_hz": -10.0, "drift_db_per_s": 1.0}), 0.5),
        (CASES["compression"], 1),
        (CASES["carrier"], 1),
        (CASES["LO offset"], 1),
        (Case({"lo_offset_hz": -0.7131e6}), 1),
    ],
    ids=["3 Hz", "drift", "compression", "carrier", "LO offset", "another LO offset"],
)
def test_a_fault_costs_little(ideal, case, allowed_db):
    score = scored(case)
    assert_only_the_targets(score)
    assert score.floor_db - ideal.floor_db < allowed_db
    assert np.mean(ideal.power_db - score.power_db) < allowed_db


@pytest.mark.parametrize("edge_hz", [7e6, 10e6])
def test_distortion_is_removed_behind_any_transmit_filter(edge_hz):
    sent = world.train(world.PULSES + 1)
    echo = world.echo(sent, im3_dbc=-25, edge_hz=edge_hz)
    ((radar_map, _, _),) = radcom.sense(WAVEFORM, sent, echo, pri=world.PRI)
    rise_db = floor_db(radar_map.power) - 10 * np.log10(1.5 * world.PULSE * world.PULSES)
    assert rise_db < 1.5
    assert radar_map.limits["floor_rise_db"] == pytest.approx(rise_db, abs=0.5)


@pytest.mark.parametrize("period", [128, 256])
def test_leakage_between_two_samples_is_not_taken_for_distortion(period):
    for seed in range(8):
        trial = Trial(seed, period)
        quiet = trial.sense(trial.noise, clutter=False)[0]
        cancelled = trial.sense(trial.noise + trial.echoes.static([(0.5, 50)]))[0]
        assert floor_db(cancelled) - floor_db(quiet) < 0.1


def test_the_unknown_end_of_a_short_recording_makes_no_bursts():
    sent = world.train(512, period=world.PULSE)
    echo = 100 * sent + world.noise(sent.size, 1)
    ((radar_map, _, _),) = radcom.sense(radcom.Waveform(samp_rate=56e6), sent, echo, pulses=512)
    assert radar_map.limits["blanked_share"] < 0.01


@pytest.mark.parametrize("rows", [-1, 0.8, 1.3])
def test_the_beat_of_a_slow_mover_in_a_short_interval_is_no_burst(rows):
    trial = Trial(3)
    echo = trial.noise + trial.mover(30.2, rows, 20)
    ((radar_map, _, _),) = radcom.sense(WAVEFORM, trial.sent, echo, pri=256, pulses=256)
    assert radar_map.limits["blanked_share"] < 0.1 and radar_map.limits["floor_rise_db"] < 0.5


def test_gaps_from_bursts_give_a_strong_mover_no_sidelobes():
    case = Case(movers=[(150.0, 7.0, 20)], interference=CASES["Wi-Fi"].interference)
    assert_only_the_targets(scored(case))


def test_gaps_from_bursts_make_no_targets_of_swaying_trees():
    case = Case(wind=True, interference=CASES["Wi-Fi"].interference)
    score = scored(case, 4)
    assert score.found[0] == 1 and score.false_detections == 0


@pytest.mark.parametrize("fec", ["rs", "ldpc"])
def test_the_links_frames_serve_as_well_as_random_pulses(ideal, fec):
    score = scored(CASES["ideal"], fec=fec)
    assert_only_the_targets(score)
    assert score.floor_db == pytest.approx(ideal.floor_db, abs=0.3)


def test_bursts_are_blanked_and_counted(ideal):
    score = scored(CASES["Wi-Fi"])
    assert_only_the_targets(score)
    hit = world.wifi(street_trials.INTERVAL) != 0
    window = np.hanning(len(hit))
    kept = np.average(~hit, weights=window) ** 2 / np.average(~hit, weights=window**2)
    assert np.mean(ideal.snr_db - score.snr_db) == pytest.approx(-10 * np.log10(kept), abs=0.5)
    share = hit.mean()
    assert score.limits["blanked_share"] == pytest.approx(share, abs=0.015)
    assert score.limits["floor_rise_db"] == pytest.approx(score.floor_db, abs=0.3)


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("radio")])
def test_phase_noise_is_followed_and_measured(name):
    score = scored(CASES[name])
    assert_only_the_targets(score)
    assert score.limits["phase_noise_deg"] == pytest.approx(CASES[name].radio["phase_deg"], rel=0.3)


@pytest.mark.parametrize("name", ["radio", "radio, 1.5 degrees"])
def test_phase_noise_is_followed_without_gaps(name):
    assert_only_the_targets(scored(CASES[name], period=world.PULSE))


@pytest.mark.parametrize("mover", [(60.0, 1.4, -10), (100.0, -8.0, -5)])
def test_a_mover_near_the_leakage_has_no_ghost(mover):
    score = scored(Case(world.RADIO, probe_db=-20, movers=[mover]), 2)
    assert (score.movers_found, score.false_detections) == (1, 0)


def test_many_movers_leave_the_floor_alone():
    score = scored(CASES["35 movers"])
    assert_only_the_targets(score)
    assert score.floor_db < 1.5


def test_fast_movers_leave_the_floor_alone():
    trial = Trial(20, pulses=1024)
    targets = [(9.3 * i + 5, 83.7 * i - 470.2) for i in range(12)]
    power, detections = trial.sense(trial.noise + sum(trial.mover(*t, 15) for t in targets))
    assert trial.finds_exactly(detections, *targets)
    assert floor_db(power) - floor_db(trial.sense(trial.noise)[0]) < 1


def test_wind_hides_no_distant_mover_and_makes_no_track():
    score = scored(CASES["wind"], 5)
    assert score.found[0] == 1
    assert score.false_tracks == 0


def test_a_mover_that_turns_round_is_not_learned_as_clutter():
    """In 256 pulses a row is 7.9 m/s; it comes at 6 rows, and leaves as fast."""
    trial = Trial(21, pulses=256 * 20)
    rows = np.repeat([0] * 6 + [6, 5, 4, 3, 2, 1, -1, -2, -3, -4, -5, -6, -6, -6], 256 * 256)
    turning = np.exp(2j * np.pi * np.cumsum(rows) / 256**2) * (rows != 0)
    echo = trial.noise + trial.echoes.static([(30.2, 10)]) * turning
    results = radcom.sense(WAVEFORM, trial.sent, echo, pri=256, pulses=256)
    assert [len(detections) for _, detections, _ in results[-7:]] == [1] * 7


def test_a_ridge_raises_only_its_own_threshold():
    trial = Trial(22, pulses=1024)
    flutter = np.repeat(world.noise(1024, 1), 256)
    ridge = trial.echoes.static([(30, -8)]) * flutter
    echo = trial.noise + ridge + trial.mover(70, 50.2, 12 - MAP_GAIN_DB)
    assert trial.finds_exactly(trial.sense(echo)[1], (70, 50.2))


@pytest.mark.parametrize(
    "mixing", [np.eye(2), np.eye(4), [[1, 0], [3j, 2]]], ids=["2", "4", "alike"]
)
def test_channels_keep_the_false_alarm_rate(mixing):
    assert 0.7 < false_alarm_ratio(200, 1e-3, mixing=np.array(mixing)) < 1.4


def test_two_channels_find_a_mover_2_db_weaker_as_often():
    def found(channels, map_db):
        count = 0
        for seed in range(150):
            trial = Trial(seed, pulses=64)
            level_db = map_db - MAP_GAIN_DB + 10 * np.log10(256 / 64)
            mover, turns = trial.mover(40, 12, level_db), np.exp(2j * np.arange(channels))
            noise = world.noise(channels * len(mover), seed).reshape(channels, -1)
            detections = trial.sense(noise + np.outer(turns, mover))[1]
            count += len(near(detections, 40, 12 * trial.bin_hz, trial.bin_hz))
        return count

    one = found(1, 13.5)
    assert 40 < one < 110
    assert found(2, 11.5) >= one

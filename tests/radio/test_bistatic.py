"""A radio that only listens, against the independent model of two radios in pair_model.py."""

import functools
import json
import time

import bistatic_trials as trials
import numpy as np
import pair_model as pair
import pmt
import pytest
import virtual_radio
from bistatic_trials import INTERVAL, WAVEFORM, WORST, score
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import recordings, simulation
from pair_model import world

PROBES = pair.probes()
# Short runs have short intervals, in which only a fast mover shows.
SHORT = {"pulses": 512, "threads": 1}
CAR = pair.mover(60, 300, 0, -24, -10)


@functools.cache
def sent():
    """Three intervals, in which a tenth of the frames are pulses that no receiver can decode."""
    return trials.transmission(3 * world.PULSES, undecodable=0.1)


@functools.cache
def brief():
    """Sixteen frames, and what is heard of them."""
    pulses = trials.frames(trials.payloads(16))
    return pulses, pair.received(pulses, 35, objects=CAR, **WORST)


def listen(heard, waveform=WAVEFORM, tags=(), **keywords):
    """The block, the pulses that it gave, their echo, and the (item, index) of each train."""
    top, block = gr.top_block(), radcom.bistatic_receiver(waveform, quiet=True, **keywords)
    pulses, echo = blocks.vector_sink_c(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c(heard, tags=tags), block, pulses)
    top.connect((block, 1), echo)
    radcom.run(top)
    trains = [(tag.offset, pmt.to_uint64(tag.value)) for tag in pulses.tags()]
    return block, np.array(pulses.data(), "c8"), np.array(echo.data(), "c8"), trains


def check_car(intervals, least, start_s=0.0):
    """Every interval shows the car and nothing else."""
    assert len(intervals) >= least
    for radar_map, found, _ in intervals:
        range_m = CAR[0](radar_map.time_s - start_s)[0]
        assert found["range_m"] == pytest.approx([range_m], abs=4)
        assert found["range_rate_mps"] == pytest.approx([-23.8], abs=1)


def test_two_crystals_lose_little_against_a_shared_clock():
    heard = radcom.sense_bistatic(WAVEFORM, pair.received(sent(), 50, objects=PROBES, **WORST))
    own, shared = (
        score(heard.intervals, PROBES, within_m=4),
        trials.on_a_shared_clock(sent(), 50, PROBES),
    )
    assert own.found == [3, 3] and (own.tracks, own.false) == (2, [])
    assert (own.snr_db > shared.snr_db - 1).all()
    report = heard.report
    assert report["clock_offset_ppm"] == pytest.approx(20, abs=0.05)
    assert report["carrier_offset_hz"] == pytest.approx(20e-6 * world.FC, abs=100)
    assert report["direct_path"] and report["trains"] == 1 and not report["advice"]
    assert len(heard.packets) >= 85 and set(heard.packets) <= set(trials.payloads(99))


def test_a_bright_car_leaves_no_ghost_where_there_is_no_direct_path():
    """The car is in a static echo's range cell, and the walker is nearer than the first of them."""
    objects = PROBES[:1] + pair.mover(60, 300, 0, -12, 55 - world.MAP_GAIN_DB)
    clock = WORST | {"ppm": -20}
    heard = radcom.sense_bistatic(WAVEFORM, pair.received(sent(), None, objects=objects, **clock))
    result = score(heard.intervals, objects, zero_m=min(r for r, _ in world.clutter()))
    assert result.found == [3, 3] and not result.false and not result.false_tracks
    assert heard.report["direct_path"] is False and "not a direct" in heard.report["advice"][0]


def test_a_weak_link_takes_its_pulses_from_the_frames_that_decode():
    pulses = trials.frames(trials.payloads(24))
    heard = pair.received(pulses, 17 - 10 * np.log10(world.PULSE), static=[], **WORST)
    block, decided, _, trains = listen(heard)
    assert block.counts()["packets"] == 24 and len(trains) == 1
    assert np.allclose(decided, pulses, atol=1e-5)


def test_two_antennas_and_the_baseline_give_a_position():
    heard, position = trials.on_two_antennas(sent(), 35, (25, 55), (0.5, 1.3), 30)
    keywords = {"baseline": -pair.BASELINE, "channel_gains": [1, 1]}
    *_, (radar_map, _, [track]) = radcom.sense_bistatic(WAVEFORM, heard, **keywords).intervals
    assert (track["x_m"], track["y_m"]) == pytest.approx(position(radar_map.time_s), abs=3)


@pytest.mark.parametrize(
    "waveform",
    [
        radcom.Waveform(pri=0),
        radcom.Waveform(pri=200),
        radcom.Waveform(4, 8, pri=64),
        radcom.Waveform(3, 2, 9, pri=0),
        radcom.Waveform(16, 2, pri=1024),
        radcom.Waveform(psk_order=1, pri=256),
    ],
    ids=str,
)
def test_idle_pulses_are_decided_with_any_waveform(waveform):
    random, period = np.random.default_rng(1), waveform.period()
    orders = random.permuted(np.tile(np.arange(waveform.tones), (400, 1)), axis=1)
    idle = waveform.modulate(orders, random.integers(waveform.psk_order, size=orders.shape))
    idle = np.pad(idle, ((0, 0), (0, period - idle.shape[1]))).ravel()
    pulses = np.r_[trials.frames(trials.payloads(1, size=64), waveform, "rs"), idle]
    pulses = pulses[: pulses.size // 256 * 256]
    static = [(60, 10j), (200, -7)]
    _, decided, _, trains = listen(pair.received(pulses, 30, static=static, **WORST), waveform)
    assert trains == [(0, 3)] and decided.size >= pulses.size - 2 * period
    assert np.allclose(decided, pulses[: decided.size], atol=1e-5)


@pytest.mark.parametrize(("ppm", "direct_db"), [(20, 45), (-31, 40), (3, 5)])
def test_a_train_with_no_frame_is_followed_up_to_a_psk_step(ppm, direct_db):
    pulses = world.train(1100)
    static = None if direct_db > 30 else []
    heard = pair.received(pulses, direct_db, static, delay=77.4, **WORST | {"ppm": ppm})
    block, decided, _, [(_, index)] = listen(heard)
    assert block.status()["clock_offset_ppm"] == pytest.approx(ppm, abs=0.3)
    expected = pulses[round(index / 256) * 256 :][: decided.size]
    assert decided.size >= 580 * 256
    assert min(abs(decided * 1j**step - expected).max() for step in range(4)) < 1e-5


def test_a_peer_that_has_half_of_the_period_and_slips_samples_is_one_train():
    waveform = radcom.Waveform(pri=512)
    frames = trials.frames(trials.payloads(8), waveform).reshape(8, -1)
    slips = [1, -1, 3, -8, 8, -2, 0, 0]
    air = np.concatenate(
        [
            np.pad(frame, (0, 8))[: frame.size + slip]
            for frame, slip in zip(frames, slips, strict=True)
        ]
    )
    air = air[: air.size // 256 * 256]
    heard = pair.received(air, 30, static=[(90, 5j)], phase_deg=0, **WORST)
    _, decided, echo, trains = listen(heard, waveform)
    assert len(trains) == 1 and np.allclose(decided, frames.ravel(), atol=1e-5)
    # Each frame has the same phase and delay, to what the noise allows.
    gains = np.sum(echo.reshape(8, -1) * frames.conj(), axis=1)
    assert abs(gains / gains.mean() - 1).max() < 0.003


@pytest.mark.parametrize("direct_db", [-2, 40])
@pytest.mark.parametrize("move", [-110, -47, -32, -16, 9, 32])
def test_a_peer_that_moves_its_grid_begins_a_new_train(move, direct_db):
    waveform = radcom.Waveform(pri=512)
    before, after = np.split(trials.frames(trials.payloads(4), waveform), 2)
    air = np.r_[np.pad(before, (0, 32))[: before.size + move], after, np.zeros(512 - move)]
    _, decided, _, trains = listen(pair.received(air, direct_db, [], **WORST), waveform)
    assert len(trains) == 2
    last = decided[trains[1][0] :]
    first = round((trains[1][1] - before.size - move) / 512) * 512
    assert last.size > 100 * 512 and np.allclose(
        last[: after.size - first], after[first:], atol=1e-5
    )


def test_a_late_start_a_stop_and_a_restart_cost_only_what_they_touch():
    pulses, heard = brief()
    quiet = world.noise(100_003, 1)
    again = pair.received(pulses, 35, objects=CAR, seed=5, ppm=-7)
    result = radcom.sense_bistatic(WAVEFORM, np.r_[quiet, heard, quiet, again, quiet], **SHORT)
    assert result.report["trains"] == 2 and len(result.packets) == 32
    check_car(result.intervals[:3], 3, quiet.size / world.FS)
    check_car(result.intervals[3:], 3, (2 * quiet.size + heard.size) / world.FS)


@pytest.mark.parametrize("lost", [16, 1000, 4096, 70_001])
def test_an_overflow_that_no_tag_tells_of_begins_a_new_train(lost):
    _, heard = brief()
    result = radcom.sense_bistatic(
        WAVEFORM, np.r_[heard[:150_000], heard[150_000 + lost :]], **SHORT
    )
    check_car(result.intervals, 2)


def test_an_overflow_with_time_stamps_keeps_the_radios_time():
    pulses, heard = brief()
    stamps = []
    for item, index in (0, 0), (150_000, 190_000):
        time = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(index / world.FS))
        stamps.append(gr.python_to_tag((item, pmt.intern("rx_time"), time, pmt.PMT_F)))
    _, decided, _, trains = listen(np.r_[heard[:150_000], heard[190_000:]], tags=stamps)
    # The next frame is the seventh, less what a clock that is 20 ppm fast has gained.
    [first, (item, index)] = trains
    assert first == (0, 3) and 149_700 < item <= 150_100 and index == pytest.approx(192_000, abs=1)
    assert np.allclose(decided[item:], pulses[192_000:], atol=1e-5)


def test_bursts_of_interference_and_a_dc_offset_do_not_break_the_train():
    _, heard = brief()
    result = radcom.sense_bistatic(WAVEFORM, heard + world.wifi(heard.size, 40) + 30, **SHORT)
    assert result.report["trains"] == 1
    check_car(result.intervals, 3)


@pytest.mark.parametrize("gain", [0.2, 0.8, 5])
def test_a_jump_of_gain_costs_only_its_interval(gain):
    _, heard = brief()
    result = radcom.sense_bistatic(
        WAVEFORM, np.r_[heard[:150_000], gain * heard[150_000:]], **SHORT
    )
    assert result.report["trains"] == 2
    check_car(result.intervals, 3)


@pytest.mark.parametrize(
    "clock",
    [{"allan": 1e-8}, {"ppm": 100, "tune_hz": -550e3}, {"ppm": 2, "tune_hz": 300e3}],
    ids=str,
)
def test_a_poor_crystal_and_a_carrier_apart_from_the_clock_are_followed(clock):
    heard = pair.received(brief()[0], 35, objects=CAR, **WORST | clock)
    check_car(radcom.sense_bistatic(WAVEFORM, heard, **SHORT).intervals, 3)


def test_short_bursts_give_packets_and_no_map():
    frames = trials.frames(trials.payloads(4)).reshape(4, -1)
    heard = pair.received(np.pad(frames, ((0, 0), (0, 256 * 300))).ravel(), 35, **WORST)
    result = radcom.sense_bistatic(WAVEFORM, heard, **SHORT)
    assert result.packets == trials.payloads(4) and not result.intervals
    assert "never for a whole interval" in result.report["advice"][0]


@pytest.mark.parametrize("value", [0, np.nan, 1e30])
def test_samples_without_a_signal_give_nothing(value):
    _, heard = brief()
    result = radcom.sense_bistatic(
        WAVEFORM, np.r_[heard[:200_000], np.full(200_000, value)], **SHORT
    )
    check_car(result.intervals, 1)
    assert len(result.intervals) == 1


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"baseline": 50}, "two or more channels"),
        ({"delay_offset": 3}, "no delay_offset"),
        ({"channels": 2}, "a row for each"),
        ({"pri": 1 << 17, "pulses": 4}, "at most 65536"),
    ],
)
def test_bad_settings_are_refused_by_name(keywords, words):
    with pytest.raises(ValueError, match=words):
        radcom.sense_bistatic(WAVEFORM, np.zeros(1 << 20), **keywords)


def test_the_command_senses_and_delivers_the_file_from_a_raw_recording(radcom_command, tmp_path):
    _, heard = brief()
    np.rint(heard.view("f4") * 40).astype("<i2").tofile(tmp_path / "heard.ci16")
    words = "radar", "--bistatic", "--rx", "heard.ci16", "--out", "out", "--pulses", 512
    report = radcom_command(*words, "--json").report
    assert report["intervals"] == 3 and report["bistatic"]["direct_path"]
    assert report["strongest"]["range_m"] == pytest.approx(CAR[0](0)[0], abs=4)
    assert (tmp_path / "out/received.bin").read_bytes() == b"".join(trials.payloads(16))
    assert "takes no --tx" in radcom_command(*words, "--tx", "heard.ci16").stderr


def test_the_command_says_when_there_is_no_transmitter(radcom_command, tmp_path):
    with recordings.Writer(tmp_path / "noise", waveform=WAVEFORM) as writer:
        writer.write(world.noise(INTERVAL // 4, 1))
    finished = radcom_command(
        "radar", "--bistatic", "--rx", "noise", "--out", "out", "--pulses", 64
    )
    assert finished.returncode == 1 and "No transmitter was heard" in finished.stdout


def test_the_second_site_has_the_geometry_and_the_crystal_that_it_was_given(tmp_path):
    target = simulation.Target(200, 20, snr_db=-10, angle_deg=30, cross_rate_mps=-15)
    site = simulation.second_site(WAVEFORM, simulation.Scene([target]), -80, -11, channels=2)
    top, sinks = gr.top_block(), [blocks.vector_sink_c(), blocks.vector_sink_c()]
    top.connect(blocks.vector_source_c(brief()[0]), site)
    for channel, sink in enumerate(sinks):
        top.connect((site, channel), sink)
    radcom.run(top)
    heard = np.array([sink.data() for sink in sinks])

    # Friis: 30 dBm over 80 m at 5.8 GHz, against -93 dBm of noise, which is at -60 dBFS.
    direct_db = 30 + 20 * np.log10(world.WAVELENGTH / (4 * np.pi * 80)) + 93 - 60
    assert 10 * np.log10(2 * np.mean(abs(heard) ** 2)) == pytest.approx(direct_db, abs=0.3)
    result = radcom.sense_bistatic(WAVEFORM, heard, baseline=-80, channel_gains=[1, 1], **SHORT)
    assert result.report["carrier_offset_hz"] == pytest.approx(-11e-6 * world.FC, abs=100)
    assert result.report["clock_offset_ppm"] == pytest.approx(-11, abs=0.1)
    radar_map, [found], _ = result.intervals[-1]

    def range_m(t):
        x, y = target.position(t)
        return (np.hypot(x, y) + np.hypot(x + 80, y) - 80) / 2

    t = radar_map.time_s
    truth = range_m(t), (range_m(t + 1e-4) - range_m(t)) / 1e-4
    assert site.scene.targets[0].state(t) == pytest.approx(truth, abs=0.01)
    assert (found["range_m"], found["range_rate_mps"]) == pytest.approx(truth, abs=0.5)

    # The direct path, from the first channel's side, calibrates channels that differ.
    with recordings.Writer(tmp_path / "heard", waveform=WAVEFORM, channels=2) as writer:
        writer.write(heard * np.array([[1], [0.8j]]))
    report = recordings.sense_bistatic(
        WAVEFORM, tmp_path / "heard", tmp_path, known_angle=-90, baseline=-80, **SHORT
    )
    assert report["strongest"]["angle_deg"] == pytest.approx(30, abs=2)


@pytest.mark.parametrize(("rate", "seconds"), [("5M", 0.3), ("20M", 0.6)])
def test_loopback_tracks_its_street_from_a_second_site(radcom_command, tmp_path, rate, seconds):
    words = "loopback", "--bistatic", "--antennas", 2, "--samp-rate", rate, "--duration", seconds
    report = radcom_command(*words, "--json").report
    assert all(target["tracked"] for target in report["targets"]) and not report["false_tracks"]
    assert report["bistatic"]["trains"] == 1 and (tmp_path / "radcom-out/plan.png").is_file()


@pytest.mark.parametrize("driver", ["uhd", "soapy"])
def test_a_virtual_radio_senses_with_anothers_pulses(tmp_path, driver):
    if driver == "soapy":
        virtual_radio.need_soapy_bridge()
    (tmp_path / "message").write_bytes(message := trials.payloads(1, size=600)[0])

    def start(*words, **device):
        args = virtual_radio.device_args(air="air", air_patience=100, **device)
        shared = "--samp-rate", "1M", "--center-freq", "2.4G", "--timeout", 100, "--json"
        return virtual_radio.start(
            [*virtual_radio.RADCOM, "usrp", "--args", args, *shared, *words], cwd=tmp_path
        )

    sending = "--mode", "tx", "--input", "message", "--repeat", "--out", "sent"
    sender = start(*sending, serial=1, ppm=6, position="60:0")
    try:
        while not (tmp_path / "air").exists() or not any((tmp_path / "air").iterdir()):
            assert sender.poll() is None, sender.communicate()
            time.sleep(0.05)
        listening = (
            "--bistatic",
            "--duration",
            1.2,
            "--pulses",
            256,
            "--live",
            "off",
            "--out",
            "seen",
        )
        through = {"driver": "uhd"} if driver == "soapy" else {}
        done = virtual_radio.finish(start(*listening, serial=2, ppm=-3, **through))
    finally:
        sender.kill()
        sender.communicate()
    assert done.returncode == 0, done.stdout + done.stderr
    report = json.loads(done.stdout)
    assert report["bistatic"]["clock_offset_ppm"] == pytest.approx(9, abs=0.1)
    [track] = report["radar"]["tracks"]
    assert track["range_rate_mps"] == pytest.approx(virtual_radio.RANGE_RATE_MPS, abs=1)
    assert (tmp_path / "seen/received.bin").read_bytes() == message

"""`radcom radar`, and the sink that writes its files."""

import json
import re

import numpy as np
import pytest
import world_model as world
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import plots, recordings
from radar_reference import METRES_PER_SAMPLE, MPS_PER_HZ, WAVEFORM, direct_map, run_to_end
from radar_trials import Trial

from radcom_cli import radar_output

FILES = ["detections.csv", "map.png", "maps.npy", "summary.json", "tracks.csv"]
RADAR = ("radar", "--tx", "tx", "--rx", "é cho", "--out", "out")


@pytest.fixture
def recorded(tmp_path):
    trial = Trial(0, pulses=300)
    trial.echo = trial.noise + trial.echoes.clutter() + trial.mover(20.4, 30.3, -10)
    for name, samples in (("tx", trial.sent), ("é cho", trial.echo)):
        with recordings.Writer(tmp_path / name, 20e6, 5.8e9, WAVEFORM, 256) as writer:
            writer.write(samples)
    return trial


def read_table(path):
    return np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))


def test_defaults_fit_a_short_recording(recorded, radcom_command, tmp_path):
    finished = radcom_command(*RADAR, "--json")
    report, (found,) = finished.report, read_table(tmp_path / "out/detections.csv")
    assert finished.returncode == 0
    assert "300 whole pulses" in report["warnings"][0]
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == FILES
    assert np.load(tmp_path / "out/maps.npy").shape == (1, 300, 128)
    assert found["range_m"] == pytest.approx(20.4 * METRES_PER_SAMPLE, abs=0.5)
    assert found["range_rate_mps"] == pytest.approx(30.3 * recorded.bin_hz * MPS_PER_HZ, abs=0.3)
    assert report["strongest"]["snr_db"] == pytest.approx(found["snr_db"])
    assert report["slowest_speed_mps"] == pytest.approx(-recorded.bin_hz * MPS_PER_HZ / 2)


def test_plain_maps_on_disk_equal_direct_correlation(recorded, radcom_command, tmp_path):
    options = ("--pulses", 75, "--delays", 300, "--window", "none", "--clutter", "off")
    finished = radcom_command(*RADAR, *options)
    maps = np.load(tmp_path / "out/maps.npy")
    assert (maps.shape, maps.dtype) == ((4, 75, 300), np.float32)
    for index, power in enumerate(maps):
        expected = direct_map(recorded.sent, recorded.echo, 128, 256, 75, 300, index * 75 * 256)
        np.testing.assert_allclose(power, expected, atol=1e-5 * expected.max())
    for stated in ("resolution", "unambiguous", "slowest visible"):
        assert stated in finished.stdout


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (("--pulses", 301), "--pulses"),
        (("--pulses", 65536, "--delays", 4096), "--pulses"),
        (("--delays", 9000), "--delays"),
        (("--pri", 100_000), "too few"),
        (("--pfa", "nan"), "--pfa"),
        (("--rx-channel", 1), "--rx-channel"),
    ],
)
def test_bad_options_are_refused(recorded, radcom_command, tmp_path, options, named):
    finished = radcom_command(*RADAR, *options, memory_limit=4 << 30)
    assert finished.returncode == 2
    assert named in finished.stderr
    assert not (tmp_path / "out").exists()


def test_a_full_disk_leaves_no_file(recorded, radcom_command, tmp_path):
    finished = radcom_command(*RADAR, "--pulses", 256, "--delays", 4096, file_limit=3 << 20)
    assert finished.returncode == 1
    assert "maps.npy" in finished.stderr
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize("pulses", [64, 512], ids=["four maps", "none"])
def test_the_file_sink_finishes_when_the_flowgraph_stops(recorded, tmp_path, pulses):
    flowgraph, sink = gr.top_block(), radcom.radar_file_sink(tmp_path / "new/folder")
    block = radcom.radar(WAVEFORM, pri=256, pulses=pulses)
    for port, samples in enumerate((recorded.sent, recorded.echo)):
        flowgraph.connect(blocks.vector_source_c(samples), (block, port))
    for port in ("maps", "detections", "tracks"):
        flowgraph.msg_connect(block, port, sink, "in")
    run_to_end(flowgraph)
    expected = radcom.sense(WAVEFORM, recorded.sent, recorded.echo, pri=256, pulses=pulses)
    folder = tmp_path / "new/folder"
    names = [name for name in FILES if expected or name != "map.png"]
    assert sorted(path.name for path in folder.iterdir()) == names
    for power, (wanted, _, _) in zip(np.load(folder / "maps.npy"), expected, strict=True):
        assert np.array_equal(power, wanted.power)
    tracks = (folder / "tracks.csv").read_text().splitlines()[1:]
    assert len(tracks) == sum(len(table) for _, _, table in expected) == (2 if expected else 0)


def test_the_picture_has_physical_axes_and_marks_the_detections(recorded):
    ((found, detections, _),) = radcom.sense(
        WAVEFORM, recorded.sent, recorded.echo, pri=256, pulses=300
    )
    axes, colour_bar = plots.map_figure(found, detections).axes
    image, marks = axes.collections
    corners = np.asarray(image.get_coordinates())
    row, column = np.unravel_index(image.get_array().argmax(), np.subtract(corners.shape[:2], 1))
    peak = corners[row : row + 2, column : column + 2].mean(axis=(0, 1))
    np.testing.assert_allclose(marks.get_offsets()[0], peak, atol=4)
    assert ("(m)" in axes.get_xlabel(), "(m/s)" in axes.get_ylabel()) == (True, True)
    assert "dB" in colour_bar.get_ylabel()


def record(folder, sent, echo):
    for name, samples in (("tx", sent), ("é cho", echo)):
        channels = len(np.atleast_2d(samples))
        with recordings.Writer(folder / name, 20e6, 5.8e9, WAVEFORM, 256, channels) as writer:
            writer.write(samples)


@pytest.mark.parametrize("late", [40_000, -40_000])
def test_an_echo_that_starts_late_or_early_is_found(radcom_command, tmp_path, late):
    sent = world.train(768)
    echo = world.echo(sent, objects=world.point(300, -40, -10))
    record(tmp_path, sent, np.r_[world.noise(late, 0), echo] if late > 0 else echo[-late:])
    report = radcom_command(*RADAR, "--pulses", 256, "--json").report
    assert report["echo_offset"] == late
    assert [f"{abs(late):,} samples" in warning for warning in report["warnings"]] == [True]
    assert report["detections"] == report["intervals"] >= 2
    # The model's leakage is 0.3 samples late, and ranges count from it.
    expected = 300 - 0.3 * METRES_PER_SAMPLE
    assert report["strongest"]["range_m"] == pytest.approx(expected, abs=1.5)


def test_a_far_offset_is_found_in_arrays():
    sent = world.train(128)
    echo = np.r_[world.noise(300_001, 0), world.echo(sent)]
    assert radcom.echo_offset(WAVEFORM, sent, echo, 256) == pytest.approx(300_001.3, abs=0.1)


def test_an_echo_of_other_pulses_is_named(radcom_command, tmp_path):
    sent, other = world.train(256), world.train(256, seed=2)
    other[: 20 * 256] = sent[: 20 * 256]  # as a preamble and a header would be
    record(tmp_path, sent, world.echo(other))
    assert "do not match" in radcom_command(*RADAR, "--pulses", 256).stderr


def test_channels_give_calibrated_angles_and_every_picture(radcom_command, tmp_path):
    sent, gains = world.train(4 * 256), np.array([[1], [0.5j], [-2]], np.complex64)
    movers = world.at_angle(world.point(300, -40, -5), 20)
    movers += world.at_angle(world.point(150, 30, -10), -35)
    record(tmp_path, sent, (world.echo(sent, objects=movers, channels=3) * gains)[::-1])
    options = (*RADAR, "--pulses", 256, "--rx-channels", 2, 1, 0)
    report = radcom_command(*options, "--known-angle", 20, "--focus-range-m", 300, "--json").report
    assert {path.name for path in (tmp_path / "out").iterdir()} == set(radcom.radar_file_sink.NAMES)
    assert [track["angle_deg"] for track in report["tracks"]] == pytest.approx([20, -35], abs=1)
    assert read_table(tmp_path / "out/tracks.csv").dtype.names[-2:] == ("x_m", "y_m")
    assert json.loads((tmp_path / "out/summary.json").read_text())["version"] == 2
    stored = radcom.Spectrogram.load(tmp_path / "out/spectrogram.npy")
    assert stored.range_rate_mps[stored.power.sum(axis=0).argmax()] == pytest.approx(-40, abs=4)
    moved = read_table(tmp_path / "out/displacement.csv")["displacement_mm"]
    np.testing.assert_allclose(moved, stored.displacement_mm(), atol=1e-6)

    again = radcom_command(*options, "--channel-gains", *report["channel_gains"])
    assert re.search(r"track 2: .* -3[45]\.\d degrees", again.stdout)
    assert "NOT CALIBRATED" not in again.stdout
    assert not (tmp_path / "out/displacement.csv").exists()
    assert "NOT CALIBRATED" in radar_output.describe(report | {"calibrated": False})

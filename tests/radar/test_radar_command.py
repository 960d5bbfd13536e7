"""`radcom radar`, and the sink that writes its files."""

import numpy as np
import pytest
from gnuradio import blocks, gr, radcom
from gnuradio.radcom import plots, recordings
from radar_reference import METRES_PER_SAMPLE, MPS_PER_HZ, WAVEFORM, direct_map, run_to_end
from radar_trials import Trial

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
    assert report["slowest_speed_mps"] == pytest.approx(-recorded.bin_hz * MPS_PER_HZ)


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
    assert sorted(path.name for path in folder.iterdir()) == FILES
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

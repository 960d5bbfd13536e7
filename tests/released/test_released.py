"""What each release stored still opens, and what was written against it still runs.

A folder here holds files made by the release of its name, and is never edited. `programs.tar.xz`
has its example flowgraphs, the Python that it generated from them, and its manual's programs.
"""

import json
import shutil
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import virtual_radio
from gnuradio import radcom
from gnuradio.radcom import radios, recordings

RELEASE = Path(__file__).with_name("0.1.0")
MESSAGE = (RELEASE / "message.txt").read_bytes()
WATCH = [sys.executable, Path(__file__).parents[1] / "examples/watch_flowgraph.py"]
with tarfile.open(RELEASE / "programs.tar.xz") as archive:
    PROGRAMS = {member.name: archive.extractfile(member).read() for member in archive}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    for name, content in PROGRAMS.items():
        (tmp_path / name).write_bytes(content)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GRC_HIER_PATH", str(tmp_path))
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("MPLBACKEND", "Agg")


def run(*command):
    finished = virtual_radio.run(command, loopback=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert "Traceback" not in finished.stderr


def table(path):
    return np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))


@pytest.mark.parametrize("name", ["uncoded", "coded.sigmf", "loopback/tx"])
def test_recordings_decode_with_no_settings(radcom_command, name):
    finished = radcom_command("rx", name, "--out", "got")
    assert (finished.returncode, finished.stderr) == (0, "")
    assert Path("got").read_bytes() == MESSAGE


def test_a_recording_gives_its_waveform():
    stored = radcom.Waveform(6, pri=100, samp_rate=10e6, center_freq=2.4e9)
    assert recordings.Recording("coded.sigmf").waveform() == stored


def test_an_echo_gives_the_results_that_it_gave(radcom_command):
    inputs = ["--tx", "loopback/tx", "--rx", "loopback/echo", "--config", "config.toml"]
    assert radcom_command("radar", *inputs, "--out", "again").returncode == 0
    for name in ("detections.csv", "tracks.csv"):
        old, new = table(f"radar/{name}"), table(f"again/{name}")
        assert new.dtype.names[: len(old.dtype.names)] == old.dtype.names
        for column, tolerance in {"time_s": 1e-9, "range_rate_mps": 0.1}.items():
            assert new[column] == pytest.approx(old[column], abs=tolerance)
        # Noise alone gives each estimator 2 m of error, so ranges are held to the scene's.
        assert new["range_m"] == pytest.approx(900 - 60 * old["time_s"], abs=3)
    old, new = np.load("radar/maps.npy"), np.load("again/maps.npy")
    assert old.shape == new.shape and old.argmax() % old[0].size == new.argmax() % old[0].size
    # An echo of -50 dBFS over 64 pulses of 32 samples. The stored maps fall 2.3 dB short of that.
    assert 10 * np.log10(new.max()) == pytest.approx(-50 + 20 * np.log10(64 * 32), abs=0.75)


def keys(report, within=""):
    nested = [
        keys(value, f"{within}{key}.") for key, value in report.items() if isinstance(value, dict)
    ]
    return {within + key for key in report}.union(*nested)


def test_the_config_runs_and_its_report_keeps_every_key(radcom_command):
    arguments = ["--config", "config.toml", "--input", "message.txt", "--out", "again"]
    assert radcom_command("loopback", *arguments).returncode == 0
    old, new = (json.loads(Path(name, "report.json").read_text()) for name in ("loopback", "again"))
    assert keys(old) <= keys(new)
    assert new["identical"] and new["target"]["detected"]["range_m"] == pytest.approx(900, abs=10)
    assert recordings.Recording("again/echo").samples == old["samples"]


def test_the_calibration_is_found():
    assert radios.Calibration("calibration.json").delay("virtual USRP 0", 100e6, 1e6) == 47.293


def test_a_sweep_resumes_from_its_checkpoint(radcom_command):
    old = json.loads(Path("sweep/sweep.json").read_text())
    checkpoint = json.loads(Path("sweep/checkpoint.json").read_text())
    # One error fewer in each point shows whether the stored counts are used.
    for counts in checkpoint["points"].values():
        counts[1:] = [count - 1 for count in counts[1:]]
    Path("sweep/checkpoint.json").write_text(json.dumps(checkpoint))
    arguments = ["--snr", 12, 14, "--pulses", 2000, "--out", "sweep"]
    assert radcom_command("sweep", *arguments).returncode == 0
    new = json.loads(Path("sweep/sweep.json").read_text())
    assert keys(old) <= keys(new)
    assert [point["errors"] + 1 for point in new["points"]] == [
        point["errors"] for point in old["points"]
    ]


def test_the_ambiguity_files_keep_their_layout(radcom_command):
    arguments = ["--tones", 4, "--index", 5, "--points", 17, "--out", "again"]
    assert radcom_command("ambiguity", *arguments).returncode == 0
    old, new = (np.load(f"{name}/ambiguity.npz") for name in ("ambiguity", "again"))
    for name in old:
        np.testing.assert_allclose(new[name], old[name], atol=1e-6)


@pytest.mark.parametrize("name", [name for name in PROGRAMS if name.startswith("manual_")])
def test_the_manuals_programs_run(name):
    run(sys.executable, name)


def test_the_flowgraphs_compile_and_run(radcom_command):
    flowgraphs = [name for name in PROGRAMS if name.endswith(".grc")]
    finished = radcom_command("companion", "--compile", *flowgraphs)
    assert finished.returncode == 0, finished.stdout
    for command in ([sys.executable, "loopback.py"], [*WATCH, "usrp_radar_link"]):
        run(*command, "--input-file", "message.txt")
        assert Path("received.bin").read_bytes() == MESSAGE
        assert len(table("radar/detections.csv")) >= 2
        Path("received.bin").unlink()


@pytest.mark.parametrize("name", ["bare_chain", "live_simulation"])
def test_the_python_generated_from_them_runs(name):
    Path("message.txt").write_bytes(bytes(range(31)))
    command = [sys.executable, f"{name}.py"] if name == "bare_chain" else [*WATCH, name]
    run(*command, "--input-file", "message.txt")
    assert Path("received.bin").read_bytes() == bytes(range(31))

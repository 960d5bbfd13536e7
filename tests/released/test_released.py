"""What each release stored still opens, and what was written against it still runs.

A folder here holds files made by the release of its name, and is never edited. `programs.tar.xz`
has its example flowgraphs, the Python that it generated from them, and its manual's programs.
From 0.2.0 on, `public.json` is what `public_names.py` printed.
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
from public_names import public_names

RELEASES = sorted(path.name for path in Path(__file__).parent.glob("[0-9]*"))
WATCH = [sys.executable, Path(__file__).parents[1] / "examples/watch_flowgraph.py"]
each_release = pytest.mark.parametrize("release", RELEASES, indirect=True)
since_0_2 = pytest.mark.parametrize("release", RELEASES[1:], indirect=True)


def programs(release):
    with tarfile.open(Path(__file__).with_name(release) / "programs.tar.xz") as archive:
        return {member.name: archive.extractfile(member).read() for member in archive}


@pytest.fixture(autouse=True)
def release(request, tmp_path, monkeypatch):
    """The test runs in a copy of this release's folder."""
    shutil.copytree(Path(__file__).with_name(request.param), tmp_path, dirs_exist_ok=True)
    for name, content in programs(request.param).items():
        (tmp_path / name).write_bytes(content)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GRC_HIER_PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("MPLBACKEND", "Agg")
    return request.param


def message():
    return Path("message.txt").read_bytes()


def stored(name):
    return json.loads(Path(name).read_text())


def run(*command):
    finished = virtual_radio.run(command, loopback=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert "Traceback" not in finished.stderr


def table(path):
    return np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))


@each_release
@pytest.mark.parametrize("name", ["uncoded", "coded.sigmf", "loopback/tx"])
def test_recordings_decode_with_no_settings(radcom_command, name):
    finished = radcom_command("rx", name, "--out", "got")
    assert (finished.returncode, finished.stderr) == (0, "")
    assert Path("got").read_bytes() == message()


@each_release
def test_a_recording_gives_its_waveform():
    made_with = radcom.Waveform(6, pri=100, samp_rate=10e6, center_freq=2.4e9)
    assert recordings.Recording("coded.sigmf").waveform() == made_with


@each_release
def test_an_echo_gives_the_results_that_it_gave(radcom_command):
    inputs = ["--tx", "loopback/tx", "--rx", "loopback/echo", "--config", "config.toml"]
    assert radcom_command("radar", *inputs, "--out", "again").returncode == 0
    for name in ("detections.csv", "tracks.csv"):
        old, new = table(f"radar/{name}"), table(f"again/{name}")
        assert new.dtype.names[: len(old.dtype.names)] == old.dtype.names
        assert new["time_s"] == pytest.approx(old["time_s"], abs=1e-9)
        # Each release's estimates have errors of their own, so they are held to the scene's values.
        assert new["range_rate_mps"] == pytest.approx(-60, abs=0.1)
        assert new["range_m"] == pytest.approx(900 - 60 * old["time_s"], abs=3)
    old, new = np.load("radar/maps.npy"), np.load("again/maps.npy")
    assert old.shape == new.shape and old.argmax() % old[0].size == new.argmax() % old[0].size
    # An echo of -50 dBFS over 64 pulses of 32 samples. The maps of 0.1.0 fall 2.3 dB short of that.
    assert 10 * np.log10(new.max()) == pytest.approx(-50 + 20 * np.log10(64 * 32), abs=0.75)


def keys(report, within=""):
    nested = [
        keys(value, f"{within}{key}.") for key, value in report.items() if isinstance(value, dict)
    ]
    return {within + key for key in report}.union(*nested)


@each_release
def test_the_config_runs_and_its_report_keeps_every_key(radcom_command):
    arguments = ["--config", "config.toml", "--input", "message.txt", "--out", "again"]
    assert radcom_command("loopback", *arguments).returncode == 0
    old, new = (stored(f"{name}/report.json") for name in ("loopback", "again"))
    assert keys(old) <= keys(new)
    assert new["identical"] and new["target"]["detected"]["range_m"] == pytest.approx(900, abs=10)
    assert recordings.Recording("again/echo").samples == old["samples"]


@each_release
def test_the_calibration_is_found():
    (entry,) = stored("calibration.json")["delays"]
    delay = radios.Calibration("calibration.json").delay("virtual USRP 0", 100e6, 1e6)
    assert delay == entry["delay_samples"] == pytest.approx(virtual_radio.DELAY_SAMPLES, abs=0.05)


@since_0_2
def test_the_channels_phases_give_the_angle_that_they_gave():
    device = virtual_radio.device_args(channel_phase="random", seed=4, angle=30)
    options = "--samp-rate 1M --rx-channels 0 1 --calibration calibration.json --pulses 64"
    options += " --delays 16 --duration 0.1 --out again"
    run(*virtual_radio.RADCOM, "usrp", "--args", device, *options.split())
    for name in ("report.json", "summary.json"):
        assert keys(stored(f"usrp/{name}")) <= keys(stored(f"again/{name}"))
    old, new = table("usrp/detections.csv"), table("again/detections.csv")
    assert set(old.dtype.names) <= set(new.dtype.names)
    assert np.median(new["angle_deg"]) == pytest.approx(np.median(old["angle_deg"]), abs=1)


@since_0_2
def test_a_recording_keeps_its_channels_and_gaps():
    recording = recordings.Recording("gapped")
    assert recording.gaps == [(40, 1000)]
    np.testing.assert_array_equal(recording.read(), np.arange(128).reshape(2, 64) / 128)


@since_0_2
def test_the_stored_spectrogram_loads():
    spectrogram = radcom.Spectrogram.load("usrp/spectrogram.npy")
    strongest = spectrogram.range_rate_mps[spectrogram.power.sum(axis=0).argmax()]
    assert strongest == pytest.approx(virtual_radio.RANGE_RATE_MPS, abs=2)


@since_0_2
def test_the_cable_report_keeps_every_key():
    device = virtual_radio.device_args(profile="b210", target_db=-300)
    options = "--max-tx-gain 70 --samp-rate 1M --duration 0.5 --out again.json"
    run(*virtual_radio.RADCOM, "cable", "--args", device, *options.split())
    old, new = stored("cable-report.json"), stored("again.json")
    assert keys(old) <= keys(new)
    for rows in ("gain_steps", "rates"):
        assert keys(old[rows][0]) <= keys(new[rows][0])


@since_0_2
def test_every_public_name_remains_with_its_arguments_in_order():
    now = public_names()
    for name, old in stored("public.json").items():
        assert name in now
        ordered, named = now[name]["ordered"], now[name]["named"]
        assert ordered[: len(old["ordered"])] == old["ordered"], name
        assert set(old["named"]) <= {*ordered, *named}, name


@each_release
def test_a_sweep_resumes_from_its_checkpoint(radcom_command):
    old = stored("sweep/sweep.json")
    checkpoint = stored("sweep/checkpoint.json")
    # One error fewer in each point shows whether the stored counts are used.
    for counts in checkpoint["points"].values():
        counts[1:] = [count - 1 for count in counts[1:]]
    Path("sweep/checkpoint.json").write_text(json.dumps(checkpoint))
    arguments = ["--snr", 12, 14, "--pulses", 2000, "--out", "sweep"]
    assert radcom_command("sweep", *arguments).returncode == 0
    new = stored("sweep/sweep.json")
    assert keys(old) <= keys(new)
    assert [point["errors"] + 1 for point in new["points"]] == [
        point["errors"] for point in old["points"]
    ]


@each_release
def test_the_ambiguity_files_keep_their_layout(radcom_command):
    arguments = ["--tones", 4, "--index", 5, "--points", 17, "--out", "again"]
    assert radcom_command("ambiguity", *arguments).returncode == 0
    old, new = (np.load(f"{name}/ambiguity.npz") for name in ("ambiguity", "again"))
    for name in old:
        np.testing.assert_allclose(new[name], old[name], atol=1e-6)


@pytest.mark.parametrize(
    ("release", "name"),
    [(each, name) for each in RELEASES for name in programs(each) if name.startswith("manual_")],
    indirect=["release"],
)
def test_the_manuals_programs_run(name):
    run(sys.executable, name)


@each_release
def test_the_flowgraphs_compile_and_run(radcom_command):
    flowgraphs = sorted(Path().glob("*.grc"))
    finished = radcom_command("companion", "--compile", *flowgraphs)
    assert finished.returncode == 0, finished.stdout
    for command in ([sys.executable, "loopback.py"], [*WATCH, "usrp_radar_link"]):
        run(*command, "--input-file", "message.txt")
        assert Path("received.bin").read_bytes() == message()
        assert len(table("radar/detections.csv")) >= 2
        Path("received.bin").unlink()


@each_release
@pytest.mark.parametrize("name", ["bare_chain", "live_simulation"])
def test_the_python_generated_from_them_runs(name):
    Path("message.txt").write_bytes(bytes(range(31)))
    command = [sys.executable, f"{name}.py"] if name == "bare_chain" else [*WATCH, name]
    run(*command, "--input-file", "message.txt")
    assert Path("received.bin").read_bytes() == bytes(range(31))

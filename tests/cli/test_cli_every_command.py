"""The promises that every subcommand makes about bad input and faults."""

import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import radcom
from gnuradio.radcom import recordings

from radcom_cli import arguments, commands

MANUAL = Path(__file__).parents[2] / "docs/commands.md"
FOUR_GB = 4 << 30
JOBS = {
    "tx": "tx message --out out/sent",
    "rx": "rx sent --out out/message",
    "radar": "radar --tx sent --rx sent --out out --pulses 64",
    "loopback": "loopback --input message --out out --pulses 64",
    "sweep": "sweep --snr 10 --pulses 100 --out out",
    "ambiguity": "ambiguity --points 9 --out out",
}


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "message").write_bytes(np.random.default_rng(5).bytes(20_000))
    command = [sys.executable, "-m", "radcom_cli", "tx", "message", "--out", "sent"]
    subprocess.run(command, cwd=folder, check=True, timeout=120)
    return folder


@pytest.fixture
def inputs(originals, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in originals.iterdir():
        Path(path.name).hardlink_to(path)


@pytest.mark.parametrize("name", commands.names())
def test_every_number_has_limits_and_refuses_nan(name):
    command = commands.load(name)
    for option in command.options.values():
        if option.kind.metavar in ("PATH", "FILE", "TEXT", ""):
            continue
        for typed in ("nan", "-inf", "1e300", "-1e300", "9" * 5000, ""):
            with pytest.raises(ValueError, match=re.escape(option.flag)):
                arguments.parse(command, [f"{option.flag}={typed}"])


@pytest.mark.parametrize("name", commands.names())
def test_every_option_is_in_the_help_and_the_manual(name, capsys):
    command = commands.load(name)
    with pytest.raises(SystemExit):
        arguments.parse(command, ["--help"])
    shown, manual = (
        capsys.readouterr().out,
        "".join(page.read_text(encoding="utf-8") for page in MANUAL.parent.glob("*.md")),
    )
    assert f"radcom {name}" in manual
    flags = [option.flag for option in command.options.values()]
    assert [flag for flag in flags if flag not in shown or flag not in manual] == []


@pytest.mark.parametrize(
    ("job", "extra", "flag"),
    [
        ("tx", "--pri 2000000000", "--pri"),
        ("rx", "--pri 5", "--pri"),
        ("radar", "--pulses 65536 --delays 16384", "--delays"),
        ("loopback", "--samples-per-subpulse 2000000000", "--samples-per-subpulse"),
        ("loopback", "--psk-order 1 --no-permute", "--psk-order"),
        ("sweep", "--first-tone 100", "--first-tone"),
    ],
)
def test_refusals_name_the_option_under_a_memory_cap(inputs, radcom_command, job, extra, flag):
    finished = radcom_command(*JOBS[job].split(), *extra.split(), "--json", memory_limit=FOUR_GB)
    assert finished.returncode == 2
    assert flag in finished.report["error"]
    assert len(finished.stderr.splitlines()) == 1
    assert not list(Path().glob("out/*"))


@pytest.mark.parametrize("job", ["tx", "rx", "radar", "loopback"])
def test_a_full_disk_is_reported_and_leaves_no_file(inputs, radcom_command, job):
    finished = radcom_command(*JOBS[job].split(), "--json", file_limit=16_384)
    assert finished.returncode == 1
    assert re.search(r"File too large: 'out/", finished.report["error"])
    assert not list(Path().glob("out/*"))


@pytest.mark.parametrize(
    "line",
    [
        "tx sent.sigmf-data --out sent",
        "rx sent --out sent.sigmf-meta",
        "radar --tx sent --rx map.png --format cf32 --out .",
        "loopback --input map.png --out .",
    ],
)
def test_no_output_replaces_an_input(inputs, radcom_command, line):
    Path("map.png").hardlink_to("message")
    before = {path: path.stat().st_ino for path in Path().iterdir()}
    finished = radcom_command(*line.split())
    assert finished.returncode == 2
    assert "would overwrite the input" in finished.stderr
    assert {path: path.stat().st_ino for path in Path().iterdir()} == before


@pytest.mark.parametrize(("job", "number"), [("tx", signal.SIGKILL), ("loopback", signal.SIGTERM)])
def test_a_kill_leaves_nothing_that_looks_complete(inputs, job, number):
    with open("large", "wb") as file:
        file.truncate(4 << 20)
    words = JOBS[job].replace("message", "large").split()
    process = subprocess.Popen([sys.executable, "-m", "radcom_cli", *words])
    try:
        while not any(path.stat().st_size > 1e5 for path in Path().glob("out/.*.partial")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(number)
        assert process.wait(60) != 0
    finally:
        process.kill()
    left = [path.name for path in Path("out").iterdir()]
    assert all(re.fullmatch(r"\..*\.partial", name) for name in left)
    assert number == signal.SIGKILL or not left


def test_the_manuals_config_serves_every_command(tmp_path, radcom_command):
    text = re.search(r"```toml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)[1]
    (tmp_path / "lab.toml").write_text(text)
    for name in ("sweep", "ambiguity"):
        settings = arguments.parse(commands.load(name), [f"--config={tmp_path}/lab.toml"])
        assert settings.waveform().tones == 16
    report = radcom_command("loopback", "--config", "lab.toml", "--json").report
    assert (report["snr_db"], report["identical"]) == (35, True)
    assert report["target"]["detected"]["range_m"] == pytest.approx(120, abs=3)


def test_a_config_from_windows_and_names_with_spaces_and_accents(inputs, radcom_command):
    config = 'Tones = 16\r\nSAMP-RATE = "10M"\r\n[TX]\r\nFEC = "RS"\r\n'
    Path("mes réglages.toml").write_bytes(config.encode("utf-16"))
    Path("message").rename("à envoyer")
    sending = ["à envoyer", "--out", "là bas/essai 5.8", "--config", "mes réglages.toml"]
    assert radcom_command("tx", *sending, memory_limit=FOUR_GB).returncode == 0
    recording = recordings.Recording("là bas/essai 5.8")
    assert (recording.samp_rate, recording.settings["tones"]) == (10e6, 16)
    ascii_locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    received = radcom_command("rx", "là bas/essai 5.8", "--out", "reçu é", env=ascii_locale)
    assert received.returncode == 0
    assert Path("reçu é").read_bytes() == Path("à envoyer").read_bytes()


def test_a_truncated_recording_from_a_faster_recorder_decodes(inputs, radcom_command):
    from scipy.signal import resample_poly

    faster = resample_poly(recordings.Recording("sent").read(0, 400_000)[0], 3, 2) * 40 + 128 + 128j
    stored = faster.astype(np.complex64).view(np.float32).round().astype(np.uint8)
    Path("heard.sigmf-data").write_bytes(stored.tobytes() + b"\x80")
    header = '{"core:datatype": "cu8", "core:sample_rate": 30e6, "core:version": "0.0.2"}'
    Path("heard.sigmf-meta").write_text(f'{{"global": {header}}}')
    finished = radcom_command("rx", "heard", "--out", "part", "--samp-rate", "20M", "--json")
    assert finished.returncode == 1
    assert "truncated" in finished.report["warnings"][0]
    size = finished.report["bytes_received"]
    assert size > 0.7 * 400_000 / 256 * radcom.Waveform().bits_per_pulse / 8
    assert Path("part").read_bytes()[:size] == Path("message").read_bytes()[:size]

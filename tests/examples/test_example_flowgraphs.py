"""Every example compiles with grcc and does its job; the USRP ones on the virtual device."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import virtual_radio
from gnuradio import radcom
from gnuradio.radcom import simulation, theory

EXAMPLES = Path(__file__).parents[2] / "examples"
NAMES = sorted(path.stem for path in EXAMPLES.glob("*.grc"))
WATCH = [sys.executable, Path(__file__).with_name("watch_flowgraph.py")]
# A whole number of 31-bit pulses, so that the bare chain adds no padding.
MESSAGE = np.random.default_rng(4).bytes(31 * 30)
SEND = ["--input-file", "my message é.bin"]


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GRC_HIER_PATH", str(tmp_path))  # not the user's own blocks
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))  # where windows keep their size
    Path(SEND[1]).write_bytes(MESSAGE)


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    command = [*virtual_radio.RADCOM, "companion", "--compile", *NAMES]
    check(virtual_radio.run(command, cwd=folder, env={"GRC_HIER_PATH": str(folder)}))
    return folder


@pytest.fixture
def grcc(compiled):
    def fetch(*names):
        for name in names:
            shutil.copy(compiled / f"{name}.py", ".")

    return fetch


def check(finished):
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert "Traceback" not in finished.stderr


def run(*command):
    check(subprocess.run(command, capture_output=True, text=True, timeout=120))


def received():
    return Path("received.bin").read_bytes()


def seen():
    return json.loads(Path("seen.json").read_text())


def detections():
    return np.atleast_1d(np.genfromtxt("radar/detections.csv", delimiter=",", names=True))


def check_virtual_target():
    rows = detections()
    assert len(rows) >= 2
    assert rows["range_rate_mps"] == pytest.approx(virtual_radio.RANGE_RATE_MPS, abs=0.2)
    # A tenth of a sample. The times start with the first pulse, a lead time after the target does.
    truth = virtual_radio.RANGE_M + virtual_radio.RANGE_RATE_MPS * (rows["time_s"] + 0.2)
    assert rows["range_m"] == pytest.approx(truth, abs=15)
    assert seen()["marks"]


def test_every_example_is_tested_listed_and_documented(radcom_command):
    assert set(radcom_command("companion", "--list", "--json").report["examples"]) == set(NAMES)
    for name in NAMES:
        assert f'"{name}"' in Path(__file__).read_text(encoding="utf-8")
        assert f"`{name}`" in (EXAMPLES.parent / "docs/grc.md").read_text(encoding="utf-8")


def test_companion_keeps_an_edited_copy_and_explains_itself(radcom_command, monkeypatch):
    Path("loopback.grc").write_text("edited")
    assert radcom_command("companion", "--compile", "loopback").returncode == 2
    assert Path("loopback.grc").read_text() == "edited"
    assert "did you mean loopback" in radcom_command("companion", "--compile", "lopback").stderr
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    assert "needs a display" in radcom_command("companion").stderr


def test_bare_chain(grcc):
    grcc("bare_chain")
    run(sys.executable, "bare_chain.py", *SEND)
    assert received() == MESSAGE


def test_loopback(grcc):
    grcc("loopback")
    run(sys.executable, "loopback.py")
    assert received() == Path(radcom.__file__).read_bytes()
    rows = detections()
    first = np.sort(rows[rows["interval"] == 0], order="range_m")
    truth = sorted(
        target.state(first["time_s"][0]) for target in simulation.Scene.default().targets
    )
    assert first["range_m"] == pytest.approx([range_m for range_m, _ in truth], abs=3)
    assert first["range_rate_mps"] == pytest.approx([rate for _, rate in truth], abs=0.2)
    assert Path("tx.sigmf-data").stat().st_size == Path("echo.sigmf-data").stat().st_size > 0


def test_live_simulation_follows_its_sliders(grcc):
    grcc("live_simulation")
    run(*WATCH, "live_simulation", *SEND)
    assert received() == MESSAGE
    shown = seen()
    [[range_m, rate]] = shown["marks"]
    assert range_m == pytest.approx(600 - 15 * shown["time_s"], abs=5)
    assert rate == pytest.approx(-15, abs=0.2)
    [[range_m, rate]] = shown["moved"]
    assert 990 < range_m < 1010 + 10 * shown["moving_s"]
    assert rate == pytest.approx(10, abs=0.5)
    assert shown["link_snr_db"] == pytest.approx(20, abs=2)


def test_errors_in_fading_are_counted_as_a_sweep_counts_them(grcc):
    grcc("fading_errors")
    run(*WATCH, "fading_errors")
    [point] = simulation.sweep(radcom.Waveform(), [24], theory.Channel.rayleigh(2), pulses=50_000)
    assert seen()["errors"] / seen()["pulses"] == pytest.approx(
        point.errors / point.pulses, rel=0.15
    )


@pytest.mark.parametrize("name", ["live_street", "bistatic_street"])
def test_a_walker_and_a_car_cross_the_street(grcc, name):
    grcc(name)
    run(*WATCH, name)
    assert len(seen()["positions"]) == 2
    for truth in seen()["true_positions"]:
        assert np.hypot(*(np.array(seen()["positions"]) - truth).T).min() < 8


def test_datagrams_cross_the_usrp_while_it_senses(grcc):
    grcc("usrp_udp")
    check(virtual_radio.run([*WATCH, "usrp_udp"], loopback=True))
    assert seen()["datagrams"] == ["first", "second"] and seen()["marks"]


def test_datagrams_cross_between_two_stations_while_both_sense(grcc):
    grcc("two_stations")
    device = ["--device", virtual_radio.device_args(air="air", air_patience=100)]
    check(virtual_radio.run([*WATCH, "two_stations", *device], loopback=True))
    assert seen()["datagrams"] == ["first", "second"] and seen()["marks"]
    status = seen()["status"]
    assert status["Leader 1"] == status["Follower 2"] == "up" and "ms" in status["Round trip 1"]
    assert int(status["Radar intervals 2"]) > 0


@pytest.mark.parametrize("name", NAMES)
def test_every_setter_runs(grcc, name):
    grcc(name)
    check(
        virtual_radio.run(
            [sys.executable, WATCH[1].with_name("call_setters.py"), name], loopback=True
        )
    )


def test_usrp_transmitter_to_usrp_receiver(grcc):
    grcc("usrp_transmitter", "usrp_receiver")
    sending = ["--device", virtual_radio.device_args(tx_file="air.cf32"), "--duration", "0.5"]
    check(virtual_radio.run([*WATCH, "usrp_transmitter", *SEND, *sending]))
    hearing = ["--device", virtual_radio.device_args(rx_file="air.cf32")]
    check(virtual_radio.run([*WATCH, "usrp_receiver", *hearing]))
    assert received() == MESSAGE
    assert {"Link", "E/N0", "Packets", "Throughput", "Peak level", "Overflows"} < set(
        seen()["status"]
    )


def test_usrp_radar_and_link(grcc):
    grcc("usrp_radar_link")
    check(virtual_radio.run([*WATCH, "usrp_radar_link", *SEND]))
    assert received() == MESSAGE
    check_virtual_target()


def test_radio_and_processing_in_two_processes(grcc):
    grcc("zeromq_radio", "zeromq_processing")
    address = ["--address", "ipc://samples"]
    device = ["--device", virtual_radio.device_args(overflow_at=0.33)]
    radio = virtual_radio.start([sys.executable, "zeromq_radio.py", *SEND, *address, *device])
    try:
        run(*WATCH, "zeromq_processing", *address)
    finally:
        radio.terminate()
        check(virtual_radio.finish(radio))
    assert received() == MESSAGE
    check_virtual_target()
    # The overflow shows as a jump in time only if the aligner's tag has crossed the socket.
    interval_s = 256 * 256 / 1e6
    assert np.diff(detections()["time_s"]).max() > 1.1 * interval_s

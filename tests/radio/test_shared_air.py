"""Virtual radios that hear each other, each in a process and a network namespace of its own."""

import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import virtual_radio

RATE, CARRIER, LIGHT = 1e6, 5.8e9, 299_792_458
PERIOD = 1024
BINS = np.arange(-400, 401)
TONES = 0.01 * np.exp(2j * np.pi * np.random.default_rng(1).random(BINS.size))


class Air:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        spectrum = np.zeros(PERIOD, complex)
        spectrum[BINS] = TONES
        np.save(folder / "signal.npy", PERIOD * np.fft.ifft(spectrum))

    def start(self, *words, wait=True, **device):
        device = {"air": "air", "target_db": -300, "noise_db": -120, "air_patience": 100} | device
        script = Path(__file__).with_name("station_on_air.py")
        command = [sys.executable, script, virtual_radio.device_args(**device), *words]
        self.processes.append(process := virtual_radio.start(command, cwd=self.folder))
        if wait:
            assert process.stdout.readline() == "streaming\n", process.communicate()[1]
        return process

    def listen(self, samples, serial=2, **device):
        return self.start("listen", samples, f"heard{serial}", serial=serial, **device)

    def heard(self, listener, serial=2):
        done = virtual_radio.finish(listener, 60)
        assert done.returncode == 0, done.stderr
        return np.load(self.folder / f"heard{serial}.npz")


@pytest.fixture
def air(tmp_path):
    made = Air(tmp_path)
    yield made
    for process in made.processes:
        process.kill()
        process.communicate()


def fit(samples, first, clock, hertz, near=None):
    """The gain, start and residue in dB of the sender's signal, on a clock and off a carrier."""
    from scipy.optimize import minimize_scalar

    n = first + np.arange(4 * PERIOD)
    piece = samples[n] * np.exp(-2j * np.pi * hertz / RATE * n)
    tones = np.exp(2j * np.pi / PERIOD * np.outer(n * clock, BINS)) * TONES

    def solve(start):
        model = tones @ np.exp(2j * np.pi / PERIOD * BINS * start)
        gain = np.vdot(model, piece) / np.vdot(model, model)
        return gain, np.mean(abs(piece - gain * model) ** 2) / np.mean(abs(piece) ** 2)

    if near is None:
        grid = np.arange(0, PERIOD, 0.5)
        scores = np.exp(2j * np.pi / PERIOD * np.outer(grid, BINS)) @ (piece.conj() @ tones)
        near = grid[np.argmax(abs(scores))]
    step = minimize_scalar(
        lambda x: solve(near + x)[1], bounds=(-0.5, 0.5), method="bounded", options={"xatol": 1e-7}
    ).x
    gain, residue = solve(near + step)
    return gain, near + step, 10 * np.log10(residue)


def powers(samples):
    return np.mean(abs(samples[: samples.size // PERIOD * PERIOD].reshape(-1, PERIOD)) ** 2, axis=1)


def test_crystals_places_and_outages_follow_their_closed_forms(air):
    air.start("send", serial=1, ppm=25, position="72:96")
    blocked = air.listen(2_000_000, serial=3, outage=0.3)
    by_target = air.listen(500_000, serial=4, link_db=-300, target_db=-20, angle=-30, range=6000)
    # The sender has to wait for a listener that stands still, and the others for both.
    listener = air.listen(600_000, ppm=-15, channel_phase="0:0")
    listener.send_signal(signal.SIGSTOP)
    time.sleep(0.7)
    listener.send_signal(signal.SIGCONT)

    heard = air.heard(listener)
    assert list(heard["starts"]) == [0]
    clock = (1 + 25e-6) / (1 - 15e-6)
    offsets = clock, CARRIER * (clock - 1)
    gain, start, residue_db = fit(heard["samples"][0], 1000, *offsets)
    assert residue_db < -70
    assert abs(gain) == pytest.approx(0.1 * 60 / 120, rel=1e-3)
    for channel, turn in enumerate([1, np.exp(1j * np.pi * 72 / 120)]):
        later = fit(heard["samples"][channel], 590_000, *offsets, start)
        assert later[0] == pytest.approx(gain * turn, rel=1e-3)
        assert later[1] == pytest.approx(start, abs=1e-3)

    # The target approaches along the line from the listener, and the sender sees it off that line.
    line = np.array([-0.5, 0.75**0.5])
    outward = 6000 * line - [72, 96]
    clock = (1 + 25e-6) * (1 + 20 * (1 + line @ outward / np.hypot(*outward)) / LIGHT)
    samples = air.heard(by_target, 4)["samples"]
    echoes = [fit(channel, 400_000, clock, CARRIER * (clock - 1)) for channel in samples]
    assert echoes[0][2] < -60
    assert abs(echoes[0][0]) == pytest.approx(0.1, rel=1e-3)
    assert echoes[1][0] / echoes[0][0] == pytest.approx(np.exp(2j * np.pi * (0.37 - 0.25)), 1e-3)

    silent = powers(air.heard(blocked, 3)["samples"][0]) < 1e-9
    stretches = np.count_nonzero(np.diff(silent.astype(int)) == 1)
    assert silent.mean() == pytest.approx(0.3, abs=0.1)
    assert silent.sum() * PERIOD / RATE / stretches == pytest.approx(0.02, abs=0.005)


def test_a_radio_may_die_and_come_back_but_not_be_there_twice(air):
    sender = air.start("send", serial=1)
    twin = virtual_radio.finish(air.start("send", serial=1, wait=False))
    assert "serial=1 is already on air=air" in twin.stderr
    listener = air.listen(1_500_000)
    sender.kill()
    sender.wait()
    time.sleep(0.3)
    listener.send_signal(signal.SIGSTOP)
    again = air.start("send", serial=1, wait=False)
    # It can only run a few packets ahead of the listener, so it does not yet say that it streams.
    while not any(
        "sink" in name.read_text() for name in Path(f"/proc/{again.pid}").glob("task/*/comm")
    ):
        time.sleep(0.05)
    listener.send_signal(signal.SIGCONT)
    heard = air.heard(listener)
    on_air = powers(heard["samples"][0]) > 1e-9
    assert list(heard["starts"]) == [0]
    assert on_air[0] and on_air[-1] and np.count_nonzero(np.diff(on_air)) == 2


def test_a_radio_that_freezes_is_left_behind_and_comes_back_with_an_overflow(air):
    air.start("send", serial=1, air_patience=0.5)
    frozen = air.listen(1_000_000)
    frozen.send_signal(signal.SIGSTOP)
    air.heard(air.listen(200_000, serial=3, air_patience=0.5), 3)
    frozen.send_signal(signal.SIGCONT)
    heard = air.heard(frozen)
    assert len(heard["starts"]) >= 2
    assert powers(heard["samples"][0][heard["starts"][-1] :]).min() > 1e-4


def test_a_file_crosses_between_two_b210s(radio):
    path = radio.file(3000)
    shared = {"profile": "b210", "air": "air", "air_patience": 100}
    options = ["--timeout", 100, "--tx-gain", 70]
    sender = radio.start("--mode", "tx", "--repeat", "--input", path, *options, "--out", "sent",
                         serial=1, ppm=1, **shared)  # fmt: skip
    try:
        radio(
            "--mode", "rx", "--rx-gain", 50, "--timeout", 100, serial=2, position="60:0", **shared
        )
    finally:
        sender.kill()
        sender.communicate()
    assert radio.received() == path.read_bytes()

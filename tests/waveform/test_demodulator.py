import itertools
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from gnuradio import radcom
from gnuradio.radcom.bindings import _waveform
from link_bench import noise
from scipy.optimize import linear_sum_assignment


def noisy_pulses(waveform, pulses, subpulse_snr, rng):
    """An SNR of 0 is noise alone."""
    orders = rng.random((pulses, waveform.tones)).argsort()
    orders = orders if waveform.permute else np.sort(orders)
    clean = waveform.modulate(orders, rng.integers(waveform.psk_order, size=orders.shape))
    disturbance = noise(rng, clean.size, waveform.samples_per_subpulse).reshape(clean.shape)
    return np.float32(np.sqrt(subpulse_snr)) * clean + disturbance


def tone_basis(waveform):
    length = waveform.samples_per_subpulse
    return np.exp(2j * np.pi * np.outer(waveform.tone_frequencies, np.arange(length)) / length)


@pytest.mark.parametrize(
    ("tones", "order"), [(2, 1), (2, 5), (3, 4), (3, 8), (4, 3), (4, 2), (5, 1)]
)
@pytest.mark.parametrize("permute", [True, False])
@pytest.mark.parametrize("snr", [0, 3])
def test_equals_exhaustive_search(tones, order, permute, snr):
    waveform, rng = radcom.Waveform(tones, order, permute=permute), np.random.default_rng(1)
    orders = itertools.permutations(range(tones)) if permute else [range(tones)]
    every = np.array(list(itertools.product(orders, itertools.product(range(order), repeat=tones))))
    clean = tone_basis(waveform)[every[:, 0]] * np.exp(2j * np.pi * every[:, 1, :, None] / order)
    channel = noise(rng, 2 * tones, 1).reshape(2, tones)
    candidates = (channel[:, every[:, 0], None] * clean).swapaxes(0, 1).reshape(len(every), -1)
    received = np.sqrt(snr) * candidates[rng.integers(len(every), size=200)]
    received += noise(rng, received.size, 2 * tones).reshape(received.shape)
    distances = (abs(candidates) ** 2).sum(1) - 2 * (received @ candidates.conj().T).real

    decided = waveform.demodulate(received.reshape(200, 2, -1).swapaxes(0, 1), channel=channel)
    np.testing.assert_array_equal(np.stack(decided, axis=1), every[distances.argmin(axis=1)])


@pytest.mark.parametrize(
    "arguments",
    [
        (8, 4),
        (7, 6, 9),
        (16, 64),
        (17, 3, 71, 2, -20.3),
        (33, 8, 140, 2),
        (64, 2),
        (255, 1),
        (256, 4),
    ],
    ids=str,
)
@pytest.mark.parametrize("snr", [0, 10])
def test_equals_scipy(arguments, snr):
    waveform, rng = radcom.Waveform(*arguments), np.random.default_rng(2)
    tones, order = waveform.tones, waveform.psk_order
    received = noisy_pulses(waveform, max(2, 2000 // tones**2 * 4), snr, rng)
    cells = received.reshape(len(received), tones, -1) @ tone_basis(waveform).conj().T
    for pulse, permutation, phases in zip(cells, *waveform.demodulate(received), strict=True):
        projections = (pulse[..., None] * np.exp(-2j * np.pi * np.arange(order) / order)).real
        rows, columns = linear_sum_assignment(projections.max(axis=2), maximize=True)
        np.testing.assert_array_equal(permutation, columns)
        np.testing.assert_array_equal(phases, projections[rows, columns].argmax(axis=1))


@pytest.mark.parametrize("size", [1, 2, 3, 8, 9, 16, 31, 100])
def test_assignment_with_ties_and_a_wide_range(size):
    rng = np.random.default_rng(size)
    for _ in range(40):
        profit = rng.integers(-2, 3, (size, size)).astype(np.float32)
        profit[rng.random(size) < 0.2] *= 2.0**30
        columns = _waveform.assign(profit)
        assert sorted(columns) == list(range(size))
        best = profit[linear_sum_assignment(profit, maximize=True)].sum(dtype=float)
        assert profit[range(size), columns].sum(dtype=float) == best


@pytest.mark.parametrize("tones", [3, 8, 40])
@pytest.mark.parametrize("poison", [np.nan, np.inf, -np.inf, 3e38, 0])
def test_poisoned_input_gives_a_pulse(tones, poison):
    waveform, rng = radcom.Waveform(tones, 4), np.random.default_rng(3)
    received = noisy_pulses(waveform, 20, 1000, rng)
    clean = waveform.demodulate(received)
    received[0] = poison
    received[1:10][rng.random(received[1:10].shape) < 0.02] = poison
    received[10, :3] = poison
    permutations, phases = waveform.demodulate(received)
    assert (np.sort(permutations) == np.arange(tones)).all() and phases.max() < 4
    np.testing.assert_array_equal(permutations[11:], clean[0][11:])
    if not np.isfinite(poison):
        # One erased subpulse takes the tone that is left over.
        np.testing.assert_array_equal(permutations[10], clean[0][10])


def test_a_channel_per_pulse():
    waveform, rng = radcom.Waveform(), np.random.default_rng(4)
    clean = noisy_pulses(waveform, 50, 1000, rng)
    channel = noise(rng, 3 * 50, 1).reshape(3, 50, 1)
    np.testing.assert_array_equal(
        waveform.demodulate(channel * clean, channel), waveform.demodulate(clean)
    )


@pytest.mark.parametrize(
    ("shape", "channel"),
    [((4, 127), None), ((2, 4, 128), [1]), ((17, 1, 128), None), ((1, 4, 128), [np.nan])],
)
def test_wrong_shapes_are_refused(shape, channel):
    with pytest.raises(ValueError, match="samples|channel|antennas"):
        radcom.Waveform().demodulate(np.zeros(shape), channel)


def test_the_gil_is_released():
    waveform = radcom.Waveform(64, 4)
    received = noisy_pulses(waveform, 500, 0, np.random.default_rng(5))
    go, ran = threading.Event(), threading.Event()
    other = threading.Thread(target=lambda: go.wait() and ran.set())
    other.start()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # now only a call that lets go of the GIL lets the other thread run
    try:
        go.set()
        for _ in range(200):
            if not ran.is_set():
                waveform.demodulate(received)
        assert ran.is_set()
    finally:
        sys.setswitchinterval(interval)
        other.join()


@pytest.mark.parametrize("cap", ["generic", "avx2"])
def test_on_narrower_vectors(cap, request):
    link = request.path.parent.parent / "link" / "test_link.py"
    selection = "equals or ties or poisoned or other_waveforms"
    command = [sys.executable, "-m", "pytest", "-x", request.path, link, "-k", selection]
    finished = subprocess.run(
        command, env=os.environ | {"RADCOM_SIMD": cap}, capture_output=True, text=True
    )
    assert finished.returncode == 0, finished.stdout

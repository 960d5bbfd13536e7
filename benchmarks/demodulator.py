"""Waveform.demodulate against a batched SciPy receiver."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.fft
from gnuradio import radcom
from harness import Row, paired
from scipy.optimize import linear_sum_assignment

SUBPULSE_SNR = 10.0
SAMPLES = 1 << 21
BATCH_SAMPLES = 1 << 16  # keeps the baseline's temporaries in the cache


def scipy_receiver(waveform: radcom.Waveform, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """QPSK only, which spares it a search over the phases."""
    tones, length = waveform.tones, waveform.samples_per_subpulse
    shift = np.exp(-2j * np.pi * waveform.first_tone * np.arange(length) / length)
    shift = shift.astype(np.complex64)
    permutations, phases = np.empty((2, len(samples), tones), np.intp)
    batch = BATCH_SAMPLES // waveform.samples_per_pulse
    for first in range(0, len(samples), batch):
        part = slice(first, first + batch)
        shifted = samples[part].reshape(-1, tones, length) * shift
        cells = scipy.fft.fft(shifted, overwrite_x=True)[..., :tones]
        costs = -np.maximum(np.abs(cells.real), np.abs(cells.imag))
        permutations[part] = [linear_sum_assignment(cost)[1] for cost in costs]
        chosen = np.take_along_axis(cells, permutations[part, :, None], axis=2)[..., 0]
        phases[part] = np.rint(np.angle(chosen) * (2 / np.pi)).astype(np.intp) % 4
    return permutations, phases


def compare(tones: int, signal: bool) -> Row:
    waveform = radcom.Waveform(tones, 4)
    rng = np.random.default_rng(tones)
    pulses = SAMPLES // waveform.samples_per_pulse
    sigma = np.sqrt(waveform.samples_per_subpulse / SUBPULSE_SNR / 2)
    samples = rng.normal(0, sigma, 2 * SAMPLES).astype(np.float32).view(np.complex64)
    samples = samples.reshape(pulses, -1)
    if signal:
        orders = rng.random((pulses, tones)).argsort(axis=1)
        samples += waveform.modulate(orders, rng.integers(4, size=orders.shape))
    agreement = np.equal(waveform.demodulate(samples), scipy_receiver(waveform, samples)).mean()
    if agreement < 0.9999:
        raise SystemExit(f"the two receivers agree on only {agreement:.4%} of the digits")
    times = paired(
        lambda: lambda: waveform.demodulate(samples),
        lambda: lambda: scipy_receiver(waveform, samples),
    )
    return Row(
        f"demodulate, L = {tones}, {'10 dB per subpulse' if signal else 'noise alone'}",
        f"{times.ratio:.1f}x SciPy ({times.ours_s / pulses * 1e6:.2f} against "
        f"{times.baseline_s / pulses * 1e6:.2f} us per pulse)",
    )


def rows() -> Iterator[Row]:
    for tones in (8, 16, 64):
        yield compare(tones, True)
        yield compare(tones, False)

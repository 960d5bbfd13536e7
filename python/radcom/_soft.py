"""Soft decisions on the correlations of pulses."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .bindings import _waveform

_VALUES_AT_ONCE = 1 << 18


class Posterior(NamedTuple):
    probabilities: NDArray[np.float32]  # (pulses, subpulse, tone, phase digit)
    entropy: NDArray[np.float64]  # of each whole pulse, in nats


def batches(waveform: _waveform.waveform, pulses: int) -> list[slice]:
    """Runs of pulses that are short enough to weigh at once."""
    step = max(1, _VALUES_AT_ONCE // (waveform.tones**2 * waveform.psk_order))
    return [slice(first, min(first + step, pulses)) for first in range(0, pulses, step)]


def weigh_pulses(waveform: _waveform.waveform, cells: NDArray[Any], noise: float) -> Posterior:
    """From correlations (pulses, subpulse, tone), weighted by conj(h), and their noise for h = 1.

    A pulse's log-likelihood is the sum over its cells of 2 Re(cell conj(point)) / noise.
    """
    points = np.exp(2j * np.pi * np.arange(waveform.psk_order) / waveform.psk_order)
    metrics = (cells[..., None] * points.conj()).real * (2 / noise)
    # Measured from the best of each subpulse, so that no sum is a difference of large numbers.
    metrics -= metrics.max(axis=(2, 3), keepdims=True)
    best = metrics.max(axis=3, keepdims=True)
    phases = np.exp(metrics - best)
    sums = phases.sum(axis=3, keepdims=True)
    likelihoods = (best + np.log(sums))[..., 0]
    if waveform.permute:
        tones, log_mean = _waveform.tone_posteriors(likelihoods)
        log_total = log_mean + math.lgamma(waveform.tones + 1)
    else:
        tones, log_total = np.eye(waveform.tones, dtype=np.float32), likelihoods.trace(0, 1, 2)
    probabilities = tones[..., None] * (phases / sums)
    entropy = log_total - (probabilities * metrics).sum(axis=(1, 2, 3))
    return Posterior(probabilities.astype(np.float32), entropy)

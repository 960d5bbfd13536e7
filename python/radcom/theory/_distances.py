"""How far the other pulses lie from any one pulse.

A subpulse on another tone adds 1 to the distance, and one on the same tone adds 1 - cos of the
phase difference. The squared Euclidean distance is 2 E / L times this. Every pulse sees the same
spectrum.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._limits import real
from ._arrays import Floats

if TYPE_CHECKING:
    from .. import Waveform

MAX_LINES = 50_000
_SAME = 1e-10


def waveform_count(waveform: Waveform) -> int:
    """How many different pulses `waveform` has: L! M^L, or M^L without permutation."""
    orders = math.factorial(waveform.tones) if waveform.permute else 1
    return int(orders * waveform.psk_order**waveform.tones)


def distance_spectrum(
    waveform: Waveform, max_distance: float | None = None
) -> tuple[Floats, list[int]]:
    """The distances to all other pulses, rising, and the exact number of pulses at each.

    Args:
        waveform: the pulses' waveform.
        max_distance: list only those up to this one. High PSK orders have too many distinct
            distances to list them all; the bounds do not need the list.
    """
    limit = math.inf if max_distance is None else real("max_distance", max_distance, 0, 1e9)
    steps, repeats = _phase_steps(waveform.psk_order)
    moved = _tone_changes(waveform)
    distances, counts = np.zeros(1), np.ones(1, dtype=object)
    # Horner's rule on the sum over d of moved[d] x^d (phase polynomial)^(L - d).
    for changes in range(1, waveform.tones + 1):
        distances = np.add.outer(steps, distances).ravel()
        counts = np.multiply.outer(repeats.astype(object), counts).ravel()
        if changes in moved:
            distances = np.append(distances, changes)
            counts = np.append(counts, np.array([moved[changes]], dtype=object))
        order = np.argsort(distances, kind="stable")
        order = order[distances[order] <= limit + _SAME]
        starts = np.flatnonzero(np.diff(distances[order], prepend=-1) > _SAME)
        if starts.size > MAX_LINES:
            raise ValueError(f"over {MAX_LINES} distinct distances: set or lower max_distance")
        distances, counts = distances[order][starts], np.add.reduceat(counts[order], starts)
    return np.round(distances[1:], 12), counts[1:].tolist()


def nearest(waveform: Waveform) -> tuple[float, int]:
    """The least distance and the number of pulses at it."""
    one_step = 1 - math.cos(2 * math.pi / waveform.psk_order) if waveform.psk_order > 1 else 2
    distances, counts = distance_spectrum(waveform, one_step)
    return (float(distances[0]), counts[0]) if counts else (one_step, 0)


def log_enumerator(waveform: Waveform, s: Floats) -> Floats:
    """The log of the sum over all other pulses of exp(-s distance), without listing them."""
    steps, repeats = _phase_steps(waveform.psk_order)
    others = np.zeros_like(s)
    for step, repeat in zip(steps[1:], repeats[1:], strict=True):
        others += repeat * np.exp(-s * step)
    kept = np.log1p(others)
    with np.errstate(divide="ignore"):
        total: Floats = waveform.tones * kept + np.log(-np.expm1(-waveform.tones * kept))
    for changes, count in _tone_changes(waveform).items():
        term = math.log(count) - s * changes + (waveform.tones - changes) * kept
        total = np.logaddexp(total, term)
    return total


def _phase_steps(psk_order: int) -> tuple[Floats, np.typing.NDArray[np.int64]]:
    """The distinct values of 1 - cos over the constellation, and how often each occurs."""
    digits = np.arange(psk_order)
    folded, repeats = np.unique(np.minimum(digits, psk_order - digits), return_counts=True)
    return 2 * np.sin(np.pi * folded / psk_order) ** 2, repeats


def _tone_changes(waveform: Waveform) -> dict[int, int]:
    """For each d: C(L, d) derangements(d) M^d, the ways to give d subpulses other tones."""
    ways, derangements = {}, 0
    for changes in range(2, waveform.tones + 1 if waveform.permute else 0):
        derangements = changes * derangements + (-1) ** changes
        choices = math.comb(waveform.tones, changes)
        ways[changes] = choices * derangements * waveform.psk_order**changes
    return ways

"""One pulse as the theory sees it: any tones and any phases."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Complexes, Floats, finite

if TYPE_CHECKING:
    from .. import Waveform

MAX_SUBPULSES = 4096
MAX_TONE = 1e6


def checked_pulse(tones: ArrayLike, phases: ArrayLike) -> tuple[Floats, Floats]:
    """Return one tone and one phase per subpulse. A single phase serves for all."""
    frequencies, angles = finite("tones", tones), finite("phases", phases)
    if frequencies.ndim != 1 or not 1 <= frequencies.size <= MAX_SUBPULSES:
        raise ValueError(f"tones must be a list of 1 to {MAX_SUBPULSES} frequencies")
    if np.abs(frequencies).max() > MAX_TONE:
        raise ValueError(f"tones must be within {MAX_TONE:g} cycles per subpulse of zero")
    if angles.ndim and angles.shape != frequencies.shape:
        raise ValueError(f"phases must have one value for each of the {frequencies.size} subpulses")
    return frequencies, np.broadcast_to(angles, frequencies.shape)


def tones_and_phases(
    waveform: Waveform, permutation: ArrayLike, phases: ArrayLike
) -> tuple[Floats, Floats]:
    """Turn tone indices and phase digits into cycles per subpulse and radians.

    `tones_and_phases(waveform, *waveform.encode(index))` describes the pulse that carries index.

    Args:
        waveform: the pulses' waveform.
        permutation, phases: the tone and the phase digit of each subpulse.
    """
    order, digits = finite("permutation", permutation), finite("phases", phases)
    if order.ndim != 1 or not np.array_equal(np.sort(order), np.arange(waveform.tones)):
        raise ValueError(f"permutation must hold each of 0 to {waveform.tones - 1} once")
    if digits.shape != order.shape or not np.isin(digits, np.arange(waveform.psk_order)).all():
        raise ValueError(
            f"phases must be {waveform.tones} digits from 0 to {waveform.psk_order - 1}"
        )
    frequencies = np.asarray(waveform.tone_frequencies, dtype=np.float64)
    return frequencies[order.astype(int)], 2 * np.pi * digits / waveform.psk_order


def random_symbols(
    waveform: Waveform, pulses: int, rng: np.random.Generator
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Draws permutations and phase digits evenly from all of the waveform's pulses.

    Args:
        waveform: the pulses' waveform.
        pulses: how many to draw.
        rng: a NumPy generator.
    """
    shape = (pulses, waveform.tones)
    if waveform.permute:
        permutations = np.argsort(rng.random(shape), axis=1)
    else:
        permutations = np.tile(np.arange(waveform.tones), (pulses, 1))
    return permutations, rng.integers(waveform.psk_order, size=shape)


def sampled(tones: Floats, phases: Floats, times: Floats) -> Complexes:
    """Sample every subpulse at ``times`` in [0, 1). Unlike Waveform, it takes any phases."""
    samples: Complexes = np.exp(1j * (2 * np.pi * np.outer(tones, times) + phases[:, None]))
    return samples.ravel()

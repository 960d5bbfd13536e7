"""Peak sidelobe level of a pulse, and its distribution over random data."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from .._limits import whole
from ._ambiguity import at_points
from ._arrays import Floats
from ._pulse import checked_pulse, random_symbols, sampled, tones_and_phases

if TYPE_CHECKING:
    from .. import Waveform

MAX_TIME_BANDWIDTH = 4096
MAX_PULSES = 1_000_000

_OVERSAMPLING = 4  # grid points per resolution cell, on each axis
_GRID_LOSS = 0.9  # a peak between grid points reads at least this share of its height
_CELLS_PER_CHUNK = 2**17
_CANDIDATES = 24
_KEPT = 256
_STENCIL = np.array([(i, j) for i in (0, -1, 1) for j in (0, -1, 1)], dtype=np.float64)

Level = TypeVar("Level", float, Floats)


@dataclass(frozen=True)
class PeakSidelobes(Generic[Level]):
    """Peak sidelobe levels, as magnitudes relative to the peak at the origin.

    Args:
        beyond_subpulse: the largest value at a delay of at least one subpulse.
        outside_main_lobe: that, or any higher local maximum nearer in, other than the origin.
    """

    beyond_subpulse: Level
    outside_main_lobe: Level


def searchable(tones: Floats) -> bool:
    return bool(tones.size * (np.ptp(tones) + 1) <= MAX_TIME_BANDWIDTH)


def peak_sidelobes(tones: ArrayLike, phases: ArrayLike) -> PeakSidelobes[float]:
    """Search the whole delay-Doppler plane for the pulse's highest sidelobe.

    Args:
        tones: each subpulse's frequency, in cycles per subpulse.
        phases: each subpulse's phase, in radians.
    """
    frequencies, angles = checked_pulse(tones, phases)
    if not searchable(frequencies):
        raise ValueError(
            "tones: the sidelobe search takes a time-bandwidth product (subpulses times the "
            f"width of the band) of at most {MAX_TIME_BANDWIDTH}"
        )
    rate = _OVERSAMPLING * max(math.ceil(np.ptp(frequencies) + 1), 4)
    steps = np.array([1 / rate, 1 / (_OVERSAMPLING * frequencies.size)])
    inner, edge = _grid_peaks(frequencies, angles, rate)
    far = np.concatenate([inner[inner[:, 0] >= 1], edge])
    beyond = _highest(frequencies, angles, far, steps, least_delay=1.0)
    within = _highest(frequencies, angles, inner[inner[:, 0] <= 1], steps, least_delay=-np.inf)
    return PeakSidelobes(beyond, max(beyond, within))


def sidelobe_distribution(
    waveform: Waveform, pulses: int = 1000, seed: int = 0
) -> PeakSidelobes[Floats]:
    """The peak sidelobe levels of pulses that carry random data, one value for each.

    Args:
        waveform: the pulses' waveform.
        pulses, seed: the number of pulses, and the seed of their data.
    """
    levels = np.empty((2, whole("pulses", pulses, 1, MAX_PULSES)))
    rng = np.random.default_rng(whole("seed", seed, 0, 2**64 - 1))
    for index in range(pulses):
        permutation, digits = random_symbols(waveform, 1, rng)
        peaks = peak_sidelobes(*tones_and_phases(waveform, permutation[0], digits[0]))
        levels[:, index] = peaks.beyond_subpulse, peaks.outside_main_lobe
    return PeakSidelobes(levels[0], levels[1])


def _grid_peaks(tones: Floats, phases: Floats, rate: int) -> tuple[Floats, Floats]:
    """Rows of (delay, doppler, height): maxima in the plane, and along the line delay = 1.

    The surface is symmetric about the origin, so negative delays are left out.
    """
    pulse = sampled(tones, phases, (np.arange(rate) + 0.5) / rate).astype(np.complex64)
    size = pulse.size
    # Row r is the conjugate pulse delayed by r - 1 samples.
    delayed = sliding_window_view(np.pad(pulse.conj(), (size, 1)), size)[::-1]
    rows = max(_CELLS_PER_CHUNK // (_OVERSAMPLING * size), 16)
    inner, edge = [], []
    for first in range(0, size, rows):
        overlap = slice(max(first - 1, 0), size)
        products = delayed[first : first + rows + 2, overlap] * pulse[overlap]
        bins = fft.next_fast_len(_OVERSAMPLING * max(products.shape[1], rate))
        spectra = fft.fft(products, bins)
        power = spectra.real**2 + spectra.imag**2
        across = np.maximum(np.roll(power, 1, axis=1), np.roll(power, -1, axis=1))
        around = np.maximum(across, power)
        power, across = power[1:-1], across[1:-1]
        tops = (power >= across) & (power >= around[:-2]) & (power >= around[2:])
        tops[0, 0] &= first > 0
        found = _listed(power, tops, first, rate, size)
        inner += [_best(found[found[:, 0] < 1]), _best(found[found[:, 0] >= 1])]
        if first <= rate < first + len(power):
            line = slice(rate - first, rate - first + 1)
            edge.append(_listed(power[line], power[line] >= across[line], rate, rate, size))
    return np.concatenate(inner), np.concatenate(edge or [np.empty((0, 3))])


def _listed(power: Floats, tops: NDArray[np.bool_], first: int, rate: int, size: int) -> Floats:
    row, column = np.divmod(np.flatnonzero(tops), power.shape[1])
    dopplers = -fft.fftfreq(power.shape[1], 1 / rate)[column]
    return np.column_stack([(first + row) / rate, dopplers, np.sqrt(power[row, column]) / size])


def _best(peaks: Floats) -> Floats:
    return peaks[np.argsort(-peaks[:, 2])[:_KEPT]]


def _highest(
    tones: Floats, phases: Floats, peaks: Floats, steps: Floats, least_delay: float
) -> float:
    """Climb the closed form from the best grid peaks, and return the highest summit."""
    peaks = _best(peaks)
    best = 0.0
    # On a ridge, such as the linear stepped pulse's, grid peaks climb to the origin: go on
    # down the list until the rest are too low to matter.
    while len(peaks) and peaks[0, 2] > _GRID_LOSS * best:
        batch = peaks[:_CANDIDATES]
        batch = batch[batch[:, 2] >= _GRID_LOSS * batch[0, 2]]
        heights = _climb(tones, phases, batch[:, :2].copy(), steps, least_delay)
        best = max(best, heights[heights < 1 - 1e-3].max(initial=0.0))
        peaks = peaks[len(batch) :]
    return float(best)


def _climb(
    tones: Floats, phases: Floats, points: Floats, steps: Floats, least_delay: float
) -> Floats:
    """Pattern search, which needs no derivative: the surface has creases at whole delays."""
    scale = np.full(len(points), 0.5)
    heights = np.zeros(len(points))
    active: NDArray[np.intp] = np.arange(len(points))
    while active.size:
        trial = points[active, None] + scale[active, None, None] * _STENCIL * steps
        trial[..., 0] = np.maximum(trial[..., 0], least_delay)
        values = np.abs(at_points(tones, phases, trial[..., 0].ravel(), trial[..., 1].ravel()))
        values = values.reshape(active.size, -1)
        choice = values.argmax(axis=1)
        top = values.max(axis=1)
        scale[active] *= np.where(top > values[:, 0] + 1e-9, 1.0, 0.25)
        points[active], heights[active] = trial[np.arange(active.size), choice], top
        active = active[scale[active] > 2e-3]
    return heights

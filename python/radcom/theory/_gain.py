"""The distribution of the combined power gain h^H h.

The paper's partial fractions divide by differences of eigenvalues, so they fail for equal ones and
lose every digit for close ones. Inverting the Laplace transform numerically has neither fault, and
serves Rician fading too.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ._arrays import Floats
from ._channel import Channel, mean_and_root

_DAMPING = 11.0  # aliasing falls as exp(-2 x), rounding error grows as exp(x)
_EULER_TERMS = 16
_MAX_TERMS = 4096
_LOG_NEVER = -800.0  # a probability below the smallest float
_TILTS = np.geomspace(1e-1, 1e11, 100)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


class Gain:
    """h^H h as a sum of independent |CN(m, variance)|^2, power = |m|^2."""

    def __init__(self, channel: Channel) -> None:
        mean, root = mean_and_root(channel)
        deviations, vectors = np.linalg.eigh(root)
        powers = np.abs(vectors.conj().T @ mean) ** 2
        random = deviations > 1e-9
        self._variances, self._powers = deviations[random] ** 2, powers[random]
        # Terms with a strong mean never come near zero. Moving the floor up to where the density
        # underflows lets the inversion resolve the sharp edge that they make.
        self._shift = 0.0
        means = self._tilted(_TILTS)[0]
        unreachable = self._log_excess(_TILTS) + _TILTS * means < 2 * _LOG_NEVER
        self._shift = float(means[unreachable].max(initial=0))
        self._fixed = float(powers[~random].sum())
        self._floor = self._fixed + self._shift

    def log_transform(self, s: NDArray[Any]) -> NDArray[Any]:
        """log E[exp(-s gain)]."""
        return self._log_scatter(s) - s * self._fixed

    def _log_excess(self, s: NDArray[Any]) -> NDArray[Any]:
        return self._log_scatter(s) + s * self._shift

    def _log_scatter(self, s: NDArray[Any]) -> NDArray[Any]:
        total = np.zeros_like(s)
        for variance, power in zip(self._variances, self._powers, strict=True):
            pole = 1 + s * variance
            total -= np.log(pole) + s * power / pole
        return total

    def below(self, gain: float) -> float:
        """The probability of a gain under ``gain``."""
        if gain <= self._floor:
            return 0.0
        if gain - self._floor >= self._reach():
            return 1.0
        return min(math.exp(self._log_inverse(np.array([gain - self._floor]), 1)[0]), 1.0)

    def quadrature(self, least: float, scale: float) -> tuple[Floats, Floats]:
        """Gains and log weights that average a falling function over gains from ``least`` up.

        The function must change little while the gain changes by ``scale``.
        """
        mean, deviation = (float(value[0]) for value in self._tilted(np.zeros(1)))
        start, stop = max(least - self._floor, 1e-10 * min(scale, mean)), self._reach()
        if start >= stop:
            return np.empty(0), np.empty(0)
        octaves = np.geomspace(start, stop, math.ceil(math.log2(stop / start)) + 1)
        near_start = start * (1 + 2.0 ** np.arange(-6, 0))
        bulk = mean + deviation * np.arange(-15, 10, 1.5)
        centres, widths = self._tilted(_TILTS)
        sharp = centres[centres > 5 * widths]
        edges = np.unique(np.clip(np.concatenate([octaves, near_start, bulk, sharp]), start, stop))
        half = np.diff(edges)[:, None] / 2
        excess = (edges[:-1, None] + half * (1 + _NODES)).ravel()
        return self._floor + excess, np.log(half * _WEIGHTS).ravel() + self._log_inverse(excess, 0)

    def _reach(self) -> float:
        """An excess over the floor that is passed with a probability under 1e-12."""
        spread = self._variances.max() * (32 + 3 * self._variances.size)
        return float((math.sqrt(self._powers.sum()) + math.sqrt(spread)) ** 2) - self._shift

    def _tilted(self, s: Floats) -> tuple[Floats, Floats]:
        """Mean and deviation of the excess once its density is multiplied by exp(-s x)."""
        pole = 1 + s[:, None] * self._variances
        variances, powers = self._variances / pole, self._powers / pole**2
        mean = (variances + powers).sum(1) - self._shift
        return mean, np.sqrt((variances * (variances + 2 * powers)).sum(1))

    def _log_inverse(self, excess: Floats, integrations: int) -> Floats:
        """The log of the density (0 integrations) or the distribution function (1).

        A Fourier series on a line just right of the saddle point, which keeps relative accuracy
        deep in the lower tail, where errors happen. Euler summation shortens the series.
        """
        low, high = np.full(excess.shape, -12.0), np.log(1e12 / excess)
        for _ in range(24):
            middle = (low + high) / 2
            beyond = self._tilted(np.exp(middle))[0] < excess
            low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
        saddle = np.exp(high)
        possible = self._log_excess(saddle) + saddle * excess > _LOG_NEVER
        logs, excess = np.full(excess.shape, -np.inf), excess[possible]
        line = saddle[possible] + _DAMPING / excess
        peak = self._log_excess(line)
        sharpness = np.minimum(excess, self._tilted(line)[0]) / self._tilted(line)[1]
        count = min(32 + math.ceil(4 * sharpness.max(initial=0)), _MAX_TERMS)
        index = np.arange(count + _EULER_TERMS)
        taper = np.ones(index.size)
        taper[count:] = special.bdtrc(np.arange(_EULER_TERMS), _EULER_TERMS, 0.5)
        taper[0] = 0.5
        s = line[:, None] + 1j * np.pi * index / excess[:, None]
        terms = np.exp(self._log_excess(s) - peak[:, None]) / s**integrations
        series = terms.real @ (taper * (-1.0) ** index)
        with np.errstate(divide="ignore"):
            logs[possible] = np.log(np.maximum(series, 0) / excess) + peak + line * excess
        return logs

"""The statistics of the communication channel."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._limits import MAX_ANTENNAS, real, whole
from ._arrays import Complexes

MAX_K_FACTOR = 1e4
MAX_DRAWS = 2**25
_ROUNDING = 1e-6  # what a matrix typed in, or stored as complex64, may be off by


@dataclass(frozen=True, eq=False)
class Channel:
    """A flat channel to N antennas: h = sqrt(K/(K+1)) line_of_sight + sqrt(1/(K+1)) R^(1/2) u.

    Make one with `Channel.awgn`, `Channel.rician` or `Channel.rayleigh`. Every antenna has a mean
    power gain of 1.

    Args:
        k_factor: K, the power of the line of sight over that of the scatter.
        correlation: R, the correlation matrix of the scatter u across the antennas.
        line_of_sight: its gain at each antenna.
    """

    k_factor: float
    """K, the power of the line of sight over that of the scatter: 0 is Rayleigh, infinity AWGN."""
    correlation: Complexes
    """R, of shape (antennas, antennas)."""
    line_of_sight: Complexes
    """One value of magnitude 1 for each antenna."""

    def __post_init__(self) -> None:
        if self.k_factor != math.inf:
            real("k_factor", self.k_factor, 0, MAX_K_FACTOR)
        matrix = _checked_correlation(self.correlation)
        direct = _frozen("line_of_sight", self.line_of_sight)
        if direct.shape != (len(matrix),) or np.abs(np.abs(direct) - 1).max() > _ROUNDING:
            raise ValueError(f"line_of_sight must be {len(matrix)} values of magnitude 1")
        object.__setattr__(self, "k_factor", float(self.k_factor))
        object.__setattr__(self, "correlation", matrix)
        object.__setattr__(self, "line_of_sight", direct)

    @classmethod
    def awgn(cls, antennas: int = 1) -> Channel:
        """No fading: each of the `antennas` has a gain of 1."""
        return cls.rician(math.inf, antennas)

    @classmethod
    def rayleigh(
        cls, antennas: int | None = None, rho: float = 0.0, *, correlation: ArrayLike | None = None
    ) -> Channel:
        """Scatter alone, with no line of sight.

        Args:
            antennas: how many there are.
            rho: antennas i and j correlate by rho ** abs(i - j).
            correlation: a matrix, in place of `rho`.
        """
        return cls.rician(0.0, antennas, rho, correlation=correlation)

    @classmethod
    def rician(
        cls,
        k_factor: float,
        antennas: int | None = None,
        rho: float = 0.0,
        *,
        correlation: ArrayLike | None = None,
        line_of_sight: ArrayLike | None = None,
    ) -> Channel:
        """A line of sight plus scatter.

        Args:
            k_factor: the ratio of their powers; not in dB.
            antennas: how many there are.
            rho: antennas i and j correlate by rho ** abs(i - j).
            correlation: a matrix, in place of `rho`.
            line_of_sight: its gain at each antenna; by default all ones.
        """
        if correlation is None:
            count = whole("antennas", 1 if antennas is None else antennas, 1, MAX_ANTENNAS)
            index = np.arange(count)
            correlation = real("rho", rho, 0, 1) ** np.abs(index[:, None] - index)
        elif rho != 0:
            raise ValueError("give rho or correlation, not both")
        matrix = _checked_correlation(correlation)
        if antennas not in (None, len(matrix)):
            raise ValueError(f"antennas is {antennas}, but correlation is for {len(matrix)}")
        direct = np.ones(len(matrix)) if line_of_sight is None else line_of_sight
        return cls(k_factor, matrix, _frozen("line_of_sight", direct))

    @property
    def antennas(self) -> int:
        return len(self.line_of_sight)

    @property
    def fading(self) -> bool:
        return self.k_factor != math.inf

    def draw(self, count: int, rng: np.random.Generator) -> Complexes:
        """`count` values of h from the NumPy generator `rng`, shaped (antennas, count)."""
        mean, root = mean_and_root(self)
        shape = (whole("count", count, 0, MAX_DRAWS // self.antennas), 2 * self.antennas)
        scatter = rng.standard_normal(shape).view(np.complex128) / math.sqrt(2)
        return mean[:, None] + np.einsum("ij,kj->ik", root, scatter)


def mean_and_root(channel: Channel) -> tuple[Complexes, Complexes]:
    """The mean of h and the Hermitian square root of its covariance."""
    scatter = 1 / (channel.k_factor + 1)
    values, vectors = np.linalg.eigh(channel.correlation)
    values[values < 1e-12] = 0
    root = (vectors * np.sqrt(scatter * values)) @ vectors.conj().T
    return math.sqrt(1 - scatter) * channel.line_of_sight, root


def _frozen(name: str, values: ArrayLike) -> Complexes:
    try:
        array = np.array(values, dtype=np.complex128)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of numbers") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    array.flags.writeable = False
    return array


def _checked_correlation(values: ArrayLike) -> Complexes:
    matrix = _frozen("correlation", values)
    if matrix.ndim != 2 or not 1 <= matrix.shape[0] == matrix.shape[1] <= MAX_ANTENNAS:
        raise ValueError(f"correlation must be a square matrix for 1 to {MAX_ANTENNAS} antennas")
    if max(np.abs(matrix - matrix.conj().T).max(), np.abs(np.diag(matrix) - 1).max()) > _ROUNDING:
        raise ValueError("correlation must be Hermitian, with ones on its diagonal")
    if np.linalg.eigvalsh(matrix)[0] < -_ROUNDING:
        raise ValueError("correlation must be positive semidefinite")
    return matrix

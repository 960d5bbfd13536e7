"""Speed against time, and displacement, of one track or range."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..bindings import _radar
from ..files import PathLike
from .results import Table, pick

_BY_TIME = ("power", "time_s", "range_m", "track_id", "echo")
# Points that scatter by more than this share of the radius are a cloud of noise, and no arc.
_ARC_SCATTER = 0.3


def _record_type(speeds: int) -> np.dtype[np.void]:
    reals = [(name, "<f8") for name in ("time_s", "range_m", "wavelength_m", "speed_step_mps")]
    return np.dtype([*reals, ("track_id", "<i8"), ("echo", "<c8"), ("power", "<f4", (speeds,))])


def _arc_centre(points: NDArray[np.complex128]) -> complex:
    """By Taubin's fit, which is nearly unbiased on a short arc; 0 if they lie on none."""
    mean = points.mean()
    around = points - mean
    squares = abs(around) ** 2
    if len(points) < 4 or not squares.any():
        return 0
    scale = 2 * np.sqrt(squares.mean())
    terms = np.column_stack([(squares - squares.mean()) / scale, around.real, around.imag])
    curvature, x, y = np.linalg.svd(terms, full_matrices=False)[2][-1]
    if abs(curvature) < 1e-9:
        return 0
    centre = mean - complex(x, y) * scale / (2 * curvature)
    radii = abs(points - centre)
    return complex(centre) if radii.std() < _ARC_SCATTER * radii.mean() else 0


def displacement_mm(echo: NDArray[Any], wavelength_m: float) -> NDArray[np.float64]:
    points = echo.astype(np.complex128)
    phase = np.unwrap(np.angle(points - _arc_centre(points)))
    return np.asarray((phase.mean() - phase) * 1e3 * wavelength_m / (4 * np.pi))


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """Power over time (rows) and range rate (columns) after cancellation, in a map's units.

    Args:
        power: a row for each time, and a column for each speed.
        time_s: the middle of each row's Hann window, which is one interval long. There are four
            rows to an interval.
        range_rate_mps: of each column.
        range_m, track_id: what was in focus at each time. The id is -1 for a chosen range.
        echo: the first channel's complex echo at each time, with its static part.
        wavelength_m: of the carrier.
    """

    power: NDArray[np.float32]
    time_s: NDArray[np.float64]
    range_rate_mps: NDArray[np.float64]
    range_m: NDArray[np.float64]
    track_id: NDArray[np.int64]
    echo: NDArray[np.complex64]
    wavelength_m: float

    @classmethod
    def from_pdu(cls, message: Any) -> Spectrogram:
        """A message from the port "spectrograms": the rows of one interval."""
        names = ("echo", "power", "time_s", "range_rate_mps", "range_m", "track_id", "wavelength_m")
        echo, power, times, rates, *focus, wavelength = pick(_radar.read_message(message), *names)
        ranges, ids = (np.full(len(times), value) for value in focus)
        return cls(power.reshape(len(times), -1), times, rates, ranges, ids, echo, wavelength)

    @classmethod
    def join(cls, parts: Iterable[Spectrogram]) -> Spectrogram:
        """One spectrogram from consecutive `parts`, which must have the same speeds."""
        pieces = list(parts)
        if not pieces:
            raise ValueError("there are no spectrograms to join")
        rates = pieces[0].range_rate_mps
        if not all(np.array_equal(piece.range_rate_mps, rates) for piece in pieces):
            raise ValueError("spectrograms with different speeds, as after a retune, do not join")
        joined = {name: np.concatenate([getattr(p, name) for p in pieces]) for name in _BY_TIME}
        return cls(range_rate_mps=rates, wavelength_m=pieces[0].wavelength_m, **joined)

    @classmethod
    def load(cls, path: PathLike) -> Spectrogram:
        """Reads the spectrogram.npy at `path`; after a retune, the part on the last carrier."""
        try:
            rows = np.load(path, mmap_mode="r")
            valid = rows.ndim == 1 and rows.dtype == _record_type(rows["power"].shape[1])
        except (ValueError, IndexError, EOFError, AttributeError):
            valid = False
        if not valid or not len(rows):
            raise ValueError(f"{os.fspath(path)!r} is not a whole spectrogram.npy")
        wavelength = float(rows["wavelength_m"][-1])
        tuned = rows["wavelength_m"] == wavelength
        if not tuned.all():
            warnings.warn(f"{os.fspath(path)!r} has several carriers; took the last", stacklevel=2)
        speeds = rows["power"].shape[1]
        rates = (speeds // 2 - np.arange(speeds)) * rows["speed_step_mps"][-1]
        columns = {name: np.array(rows[name][tuned]) for name in _BY_TIME}
        return cls(range_rate_mps=rates, wavelength_m=wavelength, **columns)

    def _records(self) -> Table:
        """The rows as spectrogram.npy has them."""
        rates = self.range_rate_mps
        rows = np.empty(len(self.time_s), _record_type(len(rates)))
        for name in (*_BY_TIME, "wavelength_m"):
            rows[name] = getattr(self, name)
        rows["speed_step_mps"] = rates[0] / max(len(rates) // 2, 1)
        return rows

    def displacement_mm(self) -> NDArray[np.float64]:
        """How far the target is beyond its mean place at each time, from the phase of `echo`.

        The static echoes at its range are taken out as the centre of the arc that `echo` draws.
        That needs a swing of a millimetre or so, and motion slower than one row of speed.
        """
        return displacement_mm(self.echo, self.wavelength_m)

"""The blocks' kernels on NumPy arrays. They release the GIL."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._limits import number, whole
from .._waveform import Waveform
from ..bindings import _radar
from .results import Map, Table, table_from_pdu
from .settings import PLAIN_DEFAULTS, RADAR_DEFAULTS, typed

_MAX_CELLS = 1 << 25
_MAX_SIDE = 1 << 16


def _stream(name: str, samples: ArrayLike) -> NDArray[np.complex64]:
    array = np.asarray(samples)
    if array.dtype.kind not in "iufc" or array.ndim not in (1, 2):
        raise ValueError(f"{name} must be a stream of numbers, or one row per pulse period")
    return np.ascontiguousarray(array, np.complex64).ravel()


def delay_doppler_maps(
    waveform: Waveform, sent: ArrayLike, echo: ArrayLike, **settings: Any
) -> list[Map]:
    """What the block `delay_doppler` gives with the same keywords: a map per whole interval."""
    streams = _stream("sent", sent), _stream("echo", echo)
    messages = _radar.map_arrays(waveform, typed(PLAIN_DEFAULTS, settings), *streams)
    return [Map.from_pdu(message) for (message,) in messages]


def sense(
    waveform: Waveform, sent: ArrayLike, echo: ArrayLike, **settings: Any
) -> list[tuple[Map, Table, Table]]:
    """What the block `radar` gives for these keywords: (map, detections, tracks) by interval."""
    streams = _stream("sent", sent), _stream("echo", echo)
    messages = _radar.sense_arrays(waveform, typed(RADAR_DEFAULTS, settings), *streams)
    return [
        (Map.from_pdu(power), table_from_pdu(detections), table_from_pdu(tracks))
        for power, detections, tracks in messages
    ]


def _pair(name: str, value: Any, low: int) -> list[int]:
    pair = [value, value] if np.ndim(value) == 0 else value
    if len(pair) != 2:
        raise ValueError(f"{name} must be one number, or two: (rows, columns)")
    return [whole(name, item, low, 1 << 12) for item in pair]


def cfar(
    power: ArrayLike,
    pfa: float = 1e-8,
    detector: str = "os",
    training: int | tuple[int, int] = (7, 2),
    guard: int | tuple[int, int] = 1,
    stride: int | tuple[int, int] = 2,
) -> NDArray[np.bool_]:
    """The cells of a power map that pass a two-dimensional CFAR test; rows wrap round.

    On each side of a cell lie `guard` and then `training` cells, in (rows, columns), all `stride`
    apart. `pfa` holds if that spacing makes their noise independent. `detector` is "ca" for their
    mean or "os" for their upper quartile.
    """
    values = np.ascontiguousarray(power if np.isrealobj(power) else [], np.float32)
    if values.ndim != 2 or not 0 < values.size <= _MAX_CELLS or max(values.shape) > _MAX_SIDE:
        raise ValueError(
            f"power must be a real map of 1 to {_MAX_CELLS} cells and at most {_MAX_SIDE} a side"
        )
    if not (values.min() >= 0 and np.isfinite(values.max())):
        raise ValueError("power must be finite and not negative; is it in decibels?")
    widths = _pair("training", training, 0)
    if not any(widths):
        raise ValueError("training must not be zero on both axes")
    axes = zip(_pair("guard", guard, 0), widths, _pair("stride", stride, 1), strict=True)
    rows, columns = ((gap, gap + width, step) for gap, width, step in axes)
    hits = np.zeros(values.shape, np.bool_)
    hits.flat[_radar.cfar_cells(values, rows, columns, str(detector), number("pfa", pfa))] = True
    return hits

"""The radar's messages as NumPy arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..bindings import _radar

Table = NDArray[np.void]

_WHOLE = ("interval", "track_id", "id", "hits", "misses")


def _table_type(columns: str) -> np.dtype[np.void]:
    names = ["interval", "time_s", *columns.split()]
    return np.dtype([(name, np.int64 if name in _WHOLE else np.float64) for name in names])


DETECTION = _table_type("range_m doppler_hz range_rate_mps snr_db delay_samples power_db track_id")
TRACK = _table_type("id range_m range_rate_mps snr_db hits misses")


def _entry(message: Any, name: str) -> Any:
    key = pmt.intern(name)
    if not (pmt.is_pdu(message) and pmt.dict_has_key(pmt.car(message), key)):
        raise ValueError(f"this message has no {name}; is it from the right port of a radar block?")
    value = pmt.dict_ref(pmt.car(message), key, pmt.PMT_NIL)
    if name == "interval":
        return pmt.to_long(value)
    return pmt.to_double(value) if name == "time_s" else _radar.vector_view(value)


@dataclass(frozen=True, eq=False)
class Map:
    """Power over Doppler (rows) and delay (columns), with its axes. The arrays are read-only.

    Zero Doppler is in row `rows // 2`, and approaching targets are in higher rows.
    `time_s` is the middle of the interval.
    """

    power: NDArray[np.float32]
    range_m: NDArray[np.float64]
    doppler_hz: NDArray[np.float64]
    range_rate_mps: NDArray[np.float64]
    interval: int
    time_s: float

    @classmethod
    def from_pdu(cls, message: Any) -> Map:
        """A message from the port "maps", without copying it."""
        ranges, dopplers = _entry(message, "range_m"), _entry(message, "doppler_hz")
        if not is_map(message):
            raise ValueError("this message is not a map")
        return cls(
            _radar.vector_view(pmt.cdr(message)).reshape(len(dopplers), len(ranges)),
            ranges,
            dopplers,
            *(_entry(message, name) for name in ("range_rate_mps", "interval", "time_s")),
        )


def is_map(message: Any) -> bool:
    """Tells a map from a table."""
    return bool(pmt.is_pdu(message) and pmt.is_f32vector(pmt.cdr(message)))


def table_from_pdu(message: Any) -> Table:
    """A message from the port "detections" or "tracks" as a structured array, strongest first."""
    rows = len(_entry(message, "snr_db"))
    tracks = pmt.dict_has_key(pmt.car(message), pmt.intern("id"))
    table = np.empty(rows, TRACK if tracks else DETECTION)
    if rows:
        for name in table.dtype.names or ():
            table[name] = _entry(message, name)
    return table

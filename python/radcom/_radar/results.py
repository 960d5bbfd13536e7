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


def _pick(entries: dict[str, Any], *names: str) -> list[Any]:
    try:
        return [entries[name] for name in names]
    except KeyError as missing:
        raise ValueError(
            f"this message has no {missing}; is it from the right radar port?"
        ) from None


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
        names = ("power", "range_m", "doppler_hz", "range_rate_mps", "interval", "time_s")
        power, ranges, dopplers, *rest = _pick(_radar.read_message(message), *names)
        return cls(power.reshape(len(dopplers), len(ranges)), ranges, dopplers, *rest)


def is_map(message: Any) -> bool:
    """Tells a map from a table."""
    return bool(pmt.is_pdu(message) and pmt.is_f32vector(pmt.cdr(message)))


def table_from_pdu(message: Any) -> Table:
    """A message from the port "detections" or "tracks" as a structured array, strongest first."""
    entries = _radar.read_message(message)
    kind = TRACK if "id" in entries else DETECTION
    names = kind.names or ()
    columns = _pick(entries, *names)
    table = np.empty(len(columns[-1]), kind)
    for name, column in zip(names, columns, strict=True):
        table[name] = column
    return table

"""The radar's messages as NumPy arrays."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..bindings import _radar

Table = NDArray[np.void]

_WHOLE = ("interval", "track_id", "id", "hits", "misses")
_LIMITS = ("phase_noise_deg", "blanked_share", "floor_rise_db")


def _table_type(columns: str) -> np.dtype[np.void]:
    names = ["interval", "time_s", *columns.split()]
    return np.dtype([(name, np.int64 if name in _WHOLE else np.float64) for name in names])


DETECTION = _table_type("range_m doppler_hz range_rate_mps snr_db delay_samples power_db track_id")
TRACK = _table_type("id range_m range_rate_mps snr_db hits misses")
# Several channels add columns at the end.
_LOCATED_DETECTION = np.dtype(DETECTION.descr + _table_type("angle_deg angle_std_deg").descr[2:])
_LOCATED_TRACK = np.dtype(TRACK.descr + _table_type("angle_deg angle_std_deg x_m y_m").descr[2:])


def pick(entries: dict[str, Any], *names: str) -> list[Any]:
    try:
        return [entries[name] for name in names]
    except KeyError as missing:
        raise ValueError(
            f"this message has no {missing}; is it from the right radar port?"
        ) from None


def limits_in(entries: dict[str, Any]) -> dict[str, float]:
    return {name: entries[name] for name in _LIMITS if name in entries}


@dataclass(frozen=True, eq=False)
class Map:
    """Power over Doppler (rows) and delay (columns), with its axes. The arrays are read-only.

    Args:
        power: one interval's map. Zero Doppler is in row `rows // 2`, and approaching targets are
            in higher rows.
        range_m: of each column.
        doppler_hz, range_rate_mps: of each row.
        interval, time_s: the interval's number, and the time of its middle.
        limits: the radar's `phase_noise_deg`, `blanked_share` and `floor_rise_db`. It is empty for
            a plain map.
        slowest_speed_mps: slower targets have been cancelled with the clutter.
    """

    power: NDArray[np.float32]
    range_m: NDArray[np.float64]
    doppler_hz: NDArray[np.float64]
    range_rate_mps: NDArray[np.float64]
    interval: int
    time_s: float
    limits: dict[str, float] = field(default_factory=dict)
    slowest_speed_mps: float = 0.0

    @classmethod
    def from_pdu(cls, message: Any) -> Map:
        """A message from the port "maps", without copying it."""
        names = ("power", "range_m", "doppler_hz", "range_rate_mps", "interval", "time_s")
        entries = _radar.read_message(message)
        if "echo" in entries:
            raise ValueError("this message is a spectrogram; is it from the right radar port?")
        power, ranges, dopplers, rates, interval, time_s = pick(entries, *names)
        power = power.reshape(len(dopplers), len(ranges))
        slowest = entries.get("slowest_speed_mps", 0.0)
        return cls(power, ranges, dopplers, rates, interval, time_s, limits_in(entries), slowest)


def table_from_pdu(message: Any) -> Table:
    """A message from the port "detections" or "tracks" as a structured array, strongest first."""
    entries = _radar.read_message(message)
    kinds = (TRACK, _LOCATED_TRACK) if "id" in entries else (DETECTION, _LOCATED_DETECTION)
    kind = kinds["angle_deg" in entries]
    names = kind.names or ()
    columns = pick(entries, *names)
    table = np.empty(len(columns[-1]), kind)
    for name, column in zip(names, columns, strict=True):
        table[name] = column
    return table

"""What is kept of a radar's messages for its summary, in bounded memory."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

from .results import Map, Table

_MOST_TRACKS = 100
# Less than these costs under a decibel, and is not worth a change.
_NOTABLE_SHARE, _NOTABLE_RISE_DB, _NOTABLE_PHASE_DEG = 0.05, 2.0, 0.1
# Removing even 1.5 degrees of phase noise from a gapless train costs less than this.
_MOST_FROM_PHASE_DB = 6.0


def _records(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table.dtype.names or (), row, strict=True)) for row in table.tolist()]


def advice(limits: dict[str, float]) -> list[str]:
    """What holds the radar back, and what would help."""
    sentences = []
    if limits.get("blanked_share", 0) >= _NOTABLE_SHARE:
        sentences.append(
            f"Bursts of interference took {limits['blanked_share']:.0%} of the samples: "
            "choose a quieter carrier frequency."
        )
    # Blanking has its own sentence, so only the rest of the rise needs another.
    blanked_db = -10 * math.log10(max(1 - limits.get("blanked_share", 0), 1e-9))
    rest_db = limits.get("floor_rise_db", 0) - blanked_db
    if rest_db >= _NOTABLE_RISE_DB:
        rise = f"The floor is {limits['floor_rise_db']:.1f} dB above the receiver's noise"
        if limits["phase_noise_deg"] >= _NOTABLE_PHASE_DEG and rest_db <= _MOST_FROM_PHASE_DB:
            sentences.append(
                f"{rise}, with {limits['phase_noise_deg']:.2g} degrees of phase noise on the "
                "leakage: isolate the antennas better. More transmit power will not help."
            )
        else:
            sentences.append(
                f"{rise}: lower the gains if the radio clips, or raise the delays if there are "
                "strong echoes beyond the map."
            )
    return sentences


class Digest:
    def __init__(self) -> None:
        self._intervals = self._detections = self._track_count = 0
        self._strongest: Table | None = None
        self._tracks: dict[int, dict[str, Any]] = {}
        self._limit_sums: Counter[str] = Counter()
        self._limit_count = 0

    def add_limits(self, limits: dict[str, float]) -> None:
        self._limit_sums.update(limits)
        self._limit_count += bool(limits)

    def add_map(self, radar_map: Map) -> None:
        self._intervals += 1

    def add_detections(self, table: Table) -> None:
        self._detections += len(table)
        best = self._strongest
        if len(table) and (best is None or table["power_db"][0] > best["power_db"][0]):
            self._strongest = table[:1]

    def add_tracks(self, table: Table) -> None:
        seen = table[table["misses"] == 0]
        for track in _records(seen):
            self._track_count = max(self._track_count, track["id"])
            self._tracks.pop(track["id"], None)
            self._tracks[track["id"]] = track
        while len(self._tracks) > _MOST_TRACKS:
            del self._tracks[next(iter(self._tracks))]

    def summary(self, pictured: Table | None) -> dict[str, Any]:
        limits = {name: total / self._limit_count for name, total in self._limit_sums.items()}
        return {
            "intervals": self._intervals,
            "detections": self._detections,
            "strongest": None if self._strongest is None else _records(self._strongest)[0],
            "pictured": [] if pictured is None else _records(pictured),
            "track_count": self._track_count,
            "tracks": sorted(self._tracks.values(), key=lambda row: (-row["hits"], row["id"])),
            "limits": limits,
            "advice": advice(limits),
        }

"""What is kept of a radar's messages for its summary and its pictures, in bounded memory."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable
from typing import Any

import numpy as np

from .results import Map, Table
from .spectrogram import Spectrogram

_MOST_TRACKS = 100
# Half a minute, at the default interval.
_PICTURED_INTERVALS = 600
# Less than these costs under a decibel, and is not worth a change.
_NOTABLE_SHARE, _NOTABLE_RISE_DB, _NOTABLE_PHASE_DEG = 0.05, 2.0, 0.1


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
    if limits.get("floor_rise_db", 0) >= _NOTABLE_RISE_DB:
        rise = f"The floor is {limits['floor_rise_db']:.1f} dB above the receiver's noise"
        if limits["phase_noise_deg"] >= _NOTABLE_PHASE_DEG:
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
        self._latest: Map | None = None
        self._best_map: Map | None = None
        self._best: Table | None = None
        self._tracks: dict[int, dict[str, Any]] = {}
        self._limit_sums: Counter[str] = Counter()
        self._limit_count = 0
        self._trails: deque[Table] = deque(maxlen=_PICTURED_INTERVALS)
        self._located = False
        self._spectra: deque[Spectrogram] = deque(maxlen=_PICTURED_INTERVALS)

    def add_limits(self, limits: dict[str, float]) -> None:
        self._limit_sums.update(limits)
        self._limit_count += bool(limits)

    def add_map(self, radar_map: Map) -> None:
        self._latest = radar_map
        self._intervals += 1

    def add_detections(self, table: Table) -> None:
        self._detections += len(table)
        if len(table) and (self._best is None or table["power_db"][0] > self._best["power_db"][0]):
            # A radar sends each map just before its detections.
            self._best, self._best_map = table, self._latest

    def add_tracks(self, table: Table) -> None:
        seen = table[table["misses"] == 0]
        for track in _records(seen):
            self._track_count = max(self._track_count, track["id"])
            self._tracks.pop(track["id"], None)
            self._tracks[track["id"]] = track
        while len(self._tracks) > _MOST_TRACKS:
            del self._tracks[next(iter(self._tracks))]
        self._located = "x_m" in (table.dtype.names or ())
        if self._located and (len(seen) or not self._trails):
            self._trails.append(seen)

    def add_spectrogram(self, part: Spectrogram) -> None:
        if self._spectra and part.time_s[0] <= self._spectra[-1].time_s[-1]:
            self._spectra.clear()
        self._spectra.append(part)

    def summary(self) -> dict[str, Any]:
        pictured = [] if self._best is None else _records(self._best)
        limits = {name: total / self._limit_count for name, total in self._limit_sums.items()}
        return {
            "intervals": self._intervals,
            "detections": self._detections,
            "strongest": pictured[0] if pictured else None,
            "pictured": pictured,
            "track_count": self._track_count,
            "tracks": sorted(self._tracks.values(), key=lambda row: (-row["hits"], row["id"])),
            "limits": limits,
            "advice": advice(limits),
        }

    def figures(self) -> dict[str, Callable[[], Any]]:
        """What draws each picture that there is something to show in."""
        from .pictures import targets

        figures: dict[str, Callable[[], Any]] = {"map.png": self._map_figure}
        if self._located:
            figures["plan.png"] = lambda: targets.plan_figure(np.concatenate(self._trails))
        if self._spectra:
            figures["spectrogram.png"] = lambda: targets.spectrogram_figure(self._longest_focus())
        return figures

    def _longest_focus(self) -> Spectrogram:
        def subject(part: Spectrogram) -> tuple[float, ...]:
            track = part.track_id[0]
            return track, part.range_m[0] if track < 0 else 0, part.wavelength_m

        ((longest, _),) = Counter(map(subject, self._spectra)).most_common(1)
        return Spectrogram.join(part for part in self._spectra if subject(part) == longest)

    def _map_figure(self) -> Any:
        from matplotlib.figure import Figure

        from .pictures.maps import map_figure

        if self._best_map is not None:
            return map_figure(self._best_map, self._best)
        if self._latest is not None:
            return map_figure(self._latest)
        # Or the picture of an earlier run would pass for this one's.
        figure = Figure(figsize=(6, 2))
        figure.text(0.5, 0.5, "The run ended before the first map was complete.", ha="center")
        return figure

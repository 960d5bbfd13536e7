"""What is kept of a radar's messages for its pictures, in bounded memory."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable
from typing import Any

import numpy as np

from .results import Map, Table
from .spectrogram import Spectrogram

# Half a minute, at the default interval.
_PICTURED_INTERVALS = 600
# Each column of a spectrogram spans an interval, so fewer than these show no change of speed.
_FEWEST_SPECTRA = 4


def _merit(detections: Table) -> tuple[int, float]:
    """The best interval to picture shows the most tracks, and then the strongest echo."""
    ids = detections["track_id"]
    return len(np.unique(ids[ids >= 0])), detections["power_db"][0]


class Album:
    """`pictured` holds the detections of the interval that map.png shows, if it has any."""

    def __init__(self) -> None:
        self.pictured: Table | None = None
        self.baseline_m = 0.0
        self._latest_map: Map | None = None
        self._pictured_map: Map | None = None
        self._trails: deque[Table] = deque(maxlen=_PICTURED_INTERVALS)
        self._spectra: deque[Spectrogram] = deque(maxlen=_PICTURED_INTERVALS)

    def add_map(self, radar_map: Map) -> None:
        self._latest_map = radar_map

    def add_detections(self, table: Table) -> None:
        if len(table) and (self.pictured is None or _merit(table) > _merit(self.pictured)):
            # A radar sends each map just before its detections.
            self.pictured, self._pictured_map = table, self._latest_map

    def add_tracks(self, table: Table) -> None:
        if "x_m" in (table.dtype.names or ()):
            seen = table[(table["misses"] == 0) & np.isfinite(table["x_m"] + table["y_m"])]
            self._trails.extend([seen] if len(seen) else [])

    def add_spectrogram(self, part: Spectrogram) -> None:
        if self._spectra and part.time_s[0] <= self._spectra[-1].time_s[-1]:
            self._spectra.clear()
        self._spectra.append(part)

    def figures(self) -> dict[str, Callable[[], Any]]:
        """What draws each picture that there is something to show in."""
        from .pictures import maps, targets

        figures: dict[str, Callable[[], Any]] = {}
        if (radar_map := self._pictured_map or self._latest_map) is not None:
            detections = self.pictured if self._pictured_map else None
            figures["map.png"] = lambda: maps.map_figure(radar_map, detections)
        if self._trails:
            trails = self._trails
            figures["plan.png"] = lambda: targets.plan_figure(
                np.concatenate(trails), self.baseline_m
            )
        if len(parts := self._longest_focus()) >= _FEWEST_SPECTRA:
            figures["spectrogram.png"] = lambda: targets.spectrogram_figure(Spectrogram.join(parts))
        return figures

    def _longest_focus(self) -> list[Spectrogram]:
        def subject(part: Spectrogram) -> tuple[float, ...]:
            track = part.track_id[0]
            return track, part.range_m[0] if track < 0 else 0, part.wavelength_m

        longest = [kind for kind, _ in Counter(map(subject, self._spectra)).most_common(1)]
        return [part for part in self._spectra if subject(part) in longest]

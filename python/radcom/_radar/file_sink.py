"""The block that streams a radar's messages into files."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any

import numpy as np

from .._flowgraph import guarded, message_sink
from ..files import AtomicFile, PathLike, blaming
from .results import DETECTION, TRACK, Map, Table, is_map, table_from_pdu

_MAPS, _DETECTIONS, _TRACKS, _PICTURE = "maps.npy", "detections.csv", "tracks.csv", "map.png"
_MOST_TRACKS_REMEMBERED = 100
_NPY_HEADER_BYTES = 128


def _npy_header(shape: tuple[int, ...]) -> bytes:
    """Of a fixed size, so that the number of maps can be filled in at the end."""
    fields = {"descr": np.dtype(np.float32).str, "fortran_order": False, "shape": shape}
    text = repr(fields).ljust(_NPY_HEADER_BYTES - 11) + "\n"
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(text)) + text.encode()


def _records(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table.dtype.names or (), row, strict=True)) for row in table.tolist()]


class radar_file_sink(message_sink):
    """Writes maps.npy (if `maps`), detections.csv, tracks.csv and map.png in `folder`.

    Connect any of a radar's ports to "in". The files appear when the flowgraph stops, or with
    `close_on_stop=False` only on close(), so that a run that failed leaves nothing. The picture
    shows the interval with the strongest detection, or else the last one.
    """

    def __init__(self, folder: PathLike, maps: bool = True, close_on_stop: bool = True) -> None:
        super().__init__(self._receive)
        self._folder = Path(folder)
        self._folder.mkdir(parents=True, exist_ok=True)
        self._close_on_stop = close_on_stop
        names = [_DETECTIONS, _TRACKS, _PICTURE] + ([_MAPS] if maps else [])
        self._files = {name: AtomicFile(self._folder / name) for name in names}
        self._intervals = self._detections = self._track_count = 0
        self._latest: Map | None = None
        self._best_map: Map | None = None
        self._best: Table | None = None
        self._tracks: dict[int, dict[str, Any]] = {}
        for name, kind in ((_DETECTIONS, DETECTION), (_TRACKS, TRACK)):
            self._write(name, (",".join(kind.names or ()) + "\n").encode())
        self._write(_MAPS, bytes(_NPY_HEADER_BYTES))

    def _write(self, name: str, content: Any) -> None:
        if name in self._files:
            with blaming(self._folder / name):
                self._files[name].file.write(content)

    def _receive(self, message: Any) -> None:
        try:
            if is_map(message):
                self._take_map(Map.from_pdu(message))
            else:
                self._take_table(table_from_pdu(message))
        except Exception:
            # Files with a hole in them must not appear.
            self.discard()
            raise

    def _take_map(self, radar_map: Map) -> None:
        if self._latest is not None and self._latest.power.shape != radar_map.power.shape:
            raise ValueError("maps of different sizes cannot go in one file")
        self._write(_MAPS, radar_map.power.data)
        self._latest = radar_map
        self._intervals += 1

    def _take_table(self, table: Table) -> None:
        lines = "".join(",".join(f"{cell:.12g}" for cell in row) + "\n" for row in table.tolist())
        self._write(_TRACKS if table.dtype == TRACK else _DETECTIONS, lines.encode())
        if table.dtype == TRACK:
            self._remember(table[table["misses"] == 0])
        elif len(table):
            self._detections += len(table)
            if self._best is None or table["power_db"][0] > self._best["power_db"][0]:
                # A radar sends each map just before its detections.
                self._best, self._best_map = table, self._latest

    def _remember(self, tracks: Table) -> None:
        for track in _records(tracks):
            self._track_count = max(self._track_count, track["id"])
            self._tracks.pop(track["id"], None)
            self._tracks[track["id"]] = track
        while len(self._tracks) > _MOST_TRACKS_REMEMBERED:
            del self._tracks[next(iter(self._tracks))]

    def summary(self) -> dict[str, Any]:
        """The counts, the pictured interval's detections and the latest tracks' last states."""
        pictured = [] if self._best is None else _records(self._best)
        return {
            "intervals": self._intervals,
            "detections": self._detections,
            "strongest": pictured[0] if pictured else None,
            "pictured": pictured,
            "track_count": self._track_count,
            "tracks": sorted(self._tracks.values(), key=lambda row: (-row["hits"], row["id"])),
        }

    @guarded
    def stop(self) -> bool:
        super().stop()
        if self._close_on_stop:
            self.close()
        return True

    def close(self) -> None:
        """Finish the files, once the flowgraph has stopped."""
        if not self._files:
            return
        try:
            if _MAPS in self._files:
                with blaming(self._folder / _MAPS):
                    self._files[_MAPS].file.seek(0)
                shape = (0, 0) if self._latest is None else self._latest.power.shape
                self._write(_MAPS, _npy_header((self._intervals, *shape)))
            with blaming(self._folder / _PICTURE):
                self._figure().savefig(self._files[_PICTURE].file, format="png", dpi=110)
            for file in self._files.values():
                file.flush()
            for file in self._files.values():
                file.commit()
        finally:
            self.discard()

    def discard(self) -> None:
        """Give up the files, unless they are finished."""
        while self._files:
            self._files.popitem()[1].discard()

    def _figure(self) -> Any:
        from matplotlib.figure import Figure

        from ..plots.maps import map_figure

        if self._best_map is not None:
            return map_figure(self._best_map, self._best)
        if self._latest is not None:
            return map_figure(self._latest)
        # Or the picture of an earlier run would pass for this one's.
        figure = Figure(figsize=(6, 2))
        figure.text(0.5, 0.5, "The run ended before the first map was complete.", ha="center")
        return figure

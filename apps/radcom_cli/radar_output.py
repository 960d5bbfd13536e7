"""Streams a radar block's messages into files, and sums them up."""

from __future__ import annotations

import dataclasses
import struct
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .settings import Settings

if TYPE_CHECKING:
    from gnuradio import gr, radcom
    from gnuradio.radcom._files import AtomicFile
    from gnuradio.radcom._sensing.results import Table

FILES = ("maps.npy", "detections.csv", "tracks.csv", "map.png")
_MAPS, _DETECTIONS, _TRACKS, _PICTURE = FILES
_MOST_TRACKS_REPORTED = 100
_MOST_ROWS_PRINTED = 10
_NPY_HEADER_BYTES = 128
_LOSSES = {
    "bad_samples": "samples were not finite, or absurdly large, and were taken as zero",
    "dropped_detections": "detections beyond the limit of an interval were dropped",
}


def _npy_header(shape: tuple[int, ...]) -> bytes:
    """Of a fixed size, so that the number of maps can be filled in at the end."""
    import numpy as np

    fields = {"descr": np.dtype(np.float32).str, "fortran_order": False, "shape": shape}
    text = repr(fields).ljust(_NPY_HEADER_BYTES - 11) + "\n"
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(text)) + text.encode()


def _as_dict(row: Any) -> dict[str, Any]:
    return dict(zip(row.dtype.names, row.item(), strict=True))


def _describe(row: dict[str, Any]) -> str:
    return f"{row['range_m']:.1f} m, {row['range_rate_mps']:+.2f} m/s, SNR {row['snr_db']:.1f} dB"


class RadarOutput:
    """A context that writes FILES: whole on leaving it, or not at all after an exception.

    The picture shows the interval with the strongest detection, or else the last one.
    """

    def __init__(
        self, settings: Settings, folder: Path, block: radcom.radar, maps: bool = True
    ) -> None:
        from gnuradio.radcom import _flowgraph

        self._names = [name for name in FILES if maps or name != _MAPS]
        self._folder = settings.output_dir(folder, *self._names)
        self._cancelling = settings.clutter and not settings.keep_static
        self._block = block
        self._sink = _flowgraph.message_sink(self._receive)
        self._files: dict[str, AtomicFile] = {}
        self._intervals = self._detections = self._track_count = 0
        self._latest: radcom.Map | None = None
        self._shown: tuple[radcom.Map, Table] | None = None
        self._strongest: dict[str, Any] | None = None
        self._tracks: dict[int, dict[str, Any]] = {}

    def __enter__(self) -> RadarOutput:
        from gnuradio.radcom._files import AtomicFile
        from gnuradio.radcom._sensing.results import DETECTION, TRACK

        self._files = {name: AtomicFile(self._folder / name) for name in self._names}
        for name, kind in ((_DETECTIONS, DETECTION), (_TRACKS, TRACK)):
            self._write(name, (",".join(kind.names or ()) + "\n").encode())
        self._write(_MAPS, bytes(_NPY_HEADER_BYTES))
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        try:
            if error is None:
                self._finish()
        finally:
            for file in self._files.values():
                file.discard()

    def connect(self, top_block: gr.top_block) -> None:
        """One queue takes all three ports, so each map arrives just before its detections."""
        for port in ("maps", "detections", "tracks"):
            top_block.msg_connect(self._block, port, self._sink, "in")

    def _write(self, name: str, content: Any) -> None:
        from gnuradio.radcom._files import blaming

        if name in self._files:
            with blaming(self._folder / name):
                self._files[name].file.write(content)

    def _receive(self, message: Any) -> None:
        from gnuradio.radcom._sensing import results

        if results.is_map(message):
            self._latest = results.Map.from_pdu(message)
            self._write(_MAPS, self._latest.power.data)
            self._intervals += 1
            return
        table = results.table_from_pdu(message)
        lines = "".join(",".join(f"{cell:.12g}" for cell in row) + "\n" for row in table.tolist())
        if table.dtype == results.TRACK:
            self._write(_TRACKS, lines.encode())
            self._note_tracks(table)
        else:
            self._write(_DETECTIONS, lines.encode())
            self._note_detections(table)

    def _note_detections(self, table: Table) -> None:
        assert self._latest is not None
        self._detections += len(table)
        best = self._strongest
        if len(table) and (best is None or table["power_db"][0] > best["power_db"]):
            self._strongest = _as_dict(table[0])
        if self._strongest is None or self._strongest is not best:
            self._shown = self._latest, table

    def _note_tracks(self, table: Table) -> None:
        for row in map(_as_dict, table[table["misses"] == 0]):
            self._track_count = max(self._track_count, row["id"])
            self._tracks[row["id"]] = row
        while len(self._tracks) > _MOST_TRACKS_REPORTED:
            del self._tracks[min(self._tracks, key=lambda key: self._tracks[key]["interval"])]

    def _finish(self) -> None:
        from gnuradio.radcom._files import blaming

        geometry = self._block.geometry
        if _MAPS in self._files:
            with blaming(self._folder / _MAPS):
                self._files[_MAPS].file.seek(0)
            self._write(_MAPS, _npy_header((self._intervals, geometry.pulses, geometry.delays)))
        with blaming(self._folder / _PICTURE):
            self._figure().savefig(self._files[_PICTURE].file, format="png", dpi=110)
        for file in self._files.values():
            file.flush()
        for file in self._files.values():
            file.commit()
        for name, count in self._block.counts().items():
            if count and name in _LOSSES:
                warnings.warn(f"{count} {_LOSSES[name]}", stacklevel=2)

    def _figure(self) -> Any:
        from gnuradio.radcom.plots import map_figure
        from matplotlib.figure import Figure

        if self._shown is not None:
            return map_figure(*self._shown)
        # Or the picture of an earlier run would pass for this one's.
        figure = Figure(figsize=(6, 2))
        figure.text(0.5, 0.5, "The run ended before the first map was complete.", ha="center")
        return figure

    def report(self) -> dict[str, Any]:
        """The geometry, the counts, the strongest detection and each track's last state."""
        geometry = dataclasses.asdict(self._block.geometry)
        if not self._cancelling:
            geometry["slowest_speed_mps"] = 0.0
        found = {
            "intervals": self._intervals,
            "detections": self._detections,
            "strongest": self._strongest,
            "track_count": self._track_count,
            "tracks": sorted(self._tracks.values(), key=lambda row: -row["hits"]),
        }
        return geometry | self._block.counts() | found

    def text(self) -> str:
        """The report for a person."""
        report = self.report()
        lines = [
            "Maps:      {intervals} of {pulses} pulses ({milliseconds:.4g} ms) by {delays} delays",
            "Range:     resolution {range_resolution_m:.4g} m, mapped to {max_range_m:.0f} m, "
            "unambiguous to {unambiguous_range_m:.0f} m",
            "Velocity:  resolution {velocity_resolution_mps:.3g} m/s, unambiguous to "
            "+/-{unambiguous_velocity_mps:.4g} m/s, slowest visible {slowest_speed_mps:.3g} m/s",
            "Found:     {detections} detections, {track_count} tracks",
        ]
        lines = [line.format(milliseconds=1e3 * report["interval_s"], **report) for line in lines]
        if report["tracks"]:
            for row in report["tracks"][:_MOST_ROWS_PRINTED]:
                lines.append(f"  track {row['id']}: {_describe(row)} at {row['time_s']:.3f} s")
        elif self._shown is not None:
            lines += [
                f"  {_describe(_as_dict(row))}" for row in self._shown[1][:_MOST_ROWS_PRINTED]
            ]
        return "\n".join(lines)

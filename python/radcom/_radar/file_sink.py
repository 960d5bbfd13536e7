"""The block that streams a radar's messages into files, and the report of a run."""

from __future__ import annotations

import dataclasses
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._flowgraph import guarded, message_sink
from .._storing import Storing
from ..bindings import _radar
from ..files import AtomicFile, PathLike, blaming, check_output, plain
from .album import Album
from .blocks import radar
from .digest import Digest
from .result_files import CsvFile, GrowingFile, NpyFile
from .results import DETECTION, TRACK, Map, limits_in, table_from_pdu
from .spectrogram import Spectrogram, displacement_mm

_VERSION = 2
_MAPS, _DETECTIONS, _TRACKS = "maps.npy", "detections.csv", "tracks.csv"
_SPECTROGRAM, _DISPLACEMENT, _SUMMARY = "spectrogram.npy", "displacement.csv", "summary.json"
_SOMETIMES = ("map.png", "plan.png", _SPECTROGRAM, "spectrogram.png", _DISPLACEMENT)
_LOSSES = {
    "bad_samples": "samples were not finite, or absurdly large, and were taken as zero",
    "dropped_detections": "detections beyond the limit of an interval were dropped",
    "skipped_intervals": "intervals were skipped because the radar fell behind: lower the sample "
    "rate, the delays or the number of channels, or leave out the maps",
}


class radar_file_sink(Storing, message_sink):
    """Writes maps.npy (if `maps`), detections.csv, tracks.csv, map.png and summary.json.

    Connect any of a radar's ports to "in". Tracks with angles add plan.png. Spectrograms add
    spectrogram.npy and spectrogram.png, and those of a chosen range displacement.csv. A picture
    that would have nothing to show is left out. `files` lists those that are in place.

    Args:
        folder: where the files go. They are there whenever the flowgraph has stopped, and grow
            again if it goes on. A run that failed leaves nothing.
        maps: whether to keep every map, which takes 40 MB a second with the defaults.
        close_on_stop: if False, the files appear only on close().
    """

    NAMES = (_MAPS, _DETECTIONS, _TRACKS, _SUMMARY, *_SOMETIMES)

    def __init__(self, folder: PathLike, maps: bool = True, close_on_stop: bool = True) -> None:
        message_sink.__init__(self, self._receive)
        self._folder = Path(folder)
        self._folder.mkdir(parents=True, exist_ok=True)
        self._keeps_maps, self._close_on_stop = maps, close_on_stop
        self._closed = False
        self.files: list[Path] = []
        self._begin()

    def _begin(self) -> None:
        for name in self.NAMES[1:]:
            check_output(self._folder / name)
        self._growing: dict[str, Any] = {
            _DETECTIONS: CsvFile(self._folder / _DETECTIONS, DETECTION),
            _TRACKS: CsvFile(self._folder / _TRACKS, TRACK),
        }
        if self._keeps_maps:
            self._growing[_MAPS] = NpyFile(self._folder / _MAPS, np.empty((0, 0, 0), "f4"), 128)
        self._digest, self._album = Digest(), Album()

    def _receive(self, message: Any) -> None:
        if self._closed:
            raise ValueError(f"the files in {str(self._folder)!r} have been closed")
        if not self._growing:
            return
        try:
            self._take(message, _radar.read_message(message))
        except Exception:
            # Files with a hole in them must not appear.
            self.discard()
            raise

    def _take(self, message: Any, entries: dict[str, Any]) -> None:
        self._digest.add_limits(limits_in(entries))
        self._album.baseline_m = entries.get("baseline_m", self._album.baseline_m)
        if "echo" in entries:
            part = Spectrogram.from_pdu(message)
            rows = part._records()
            if _SPECTROGRAM not in self._growing:
                self._growing[_SPECTROGRAM] = NpyFile(self._folder / _SPECTROGRAM, rows, 320)
            self._growing[_SPECTROGRAM].append(rows)
            self._album.add_spectrogram(part)
        elif "power" in entries:
            radar_map = Map.from_pdu(message)
            if self._keeps_maps:
                self._growing[_MAPS].append(radar_map.power[np.newaxis])
            self._digest.add_map(radar_map)
            self._album.add_map(radar_map)
        else:
            table, tracks = table_from_pdu(message), "id" in entries
            self._growing[_TRACKS if tracks else _DETECTIONS].append(table)
            for keeper in (self._digest, self._album):
                (keeper.add_tracks if tracks else keeper.add_detections)(table)

    def summary(self) -> dict[str, Any]:
        """The counts, the pictured interval's detections and the latest tracks' last states.

        `limits` has the means of the radar's limits, and `advice` says what would ease them.
        """
        return self._digest.summary(self._album.pictured)

    @guarded
    def start(self) -> bool:
        if not (self._growing or self._closed):
            self._begin()
        return super().start()

    def _store(self) -> None:
        if not self._growing:
            return
        made: list[AtomicFile] = []
        try:
            for file in self._growing.values():
                file.complete()
            self._make_derived(made)
            outputs = [file.output for file in self._growing.values()] + made
            for output in outputs:
                output.flush()
            for output in outputs:
                output.publish()
        except BaseException:
            self.discard()
            raise
        finally:
            for output in made:
                output.discard()
        written = {output.path for output in outputs}
        self.files = [path for name in self.NAMES if (path := self._folder / name) in written]
        # Or those of an earlier run would pass for this one's.
        for path in {self._folder / name for name in _SOMETIMES} - written:
            if path.is_file():
                path.unlink()

    def _make_derived(self, made: list[AtomicFile]) -> None:
        def begin(name: str) -> Any:
            made.append(AtomicFile(self._folder / name))
            return made[-1].file

        for name, draw in self._album.figures().items():
            with blaming(self._folder / name):
                draw().savefig(begin(name), format="png", dpi=110)
        with blaming(self._folder / _SUMMARY):
            summary = plain({"version": _VERSION} | self.summary())
            begin(_SUMMARY).write(json.dumps(summary, indent=2).encode() + b"\n")
        if len(table := self._displacements()):
            with blaming(self._folder / _DISPLACEMENT):
                header = "time_s,range_m,displacement_mm"
                np.savetxt(begin(_DISPLACEMENT), table, "%.12g", ",", header=header, comments="")

    def _displacements(self) -> Any:
        """For each stretch of the spectrogram that stays on one chosen range."""
        stored: GrowingFile | None = self._growing.get(_SPECTROGRAM)
        if stored is None or not stored.rows:
            return []
        rows = np.load(stored.output.file.name, mmap_mode="r")
        chosen = rows["track_id"] < 0
        times, ranges, wavelengths, echo = (
            rows[name][chosen] for name in ("time_s", "range_m", "wavelength_m", "echo")
        )
        if not len(times):
            return []
        changes = (np.diff(times) <= 0) | (np.diff(ranges) != 0) | (np.diff(wavelengths) != 0)
        stretches = np.split(np.arange(len(times)), 1 + np.flatnonzero(changes))
        moved = [displacement_mm(echo[part], wavelengths[part[0]]) for part in stretches]
        return np.column_stack([times, ranges, np.concatenate(moved)])

    def _resume(self) -> None:
        kept = [file.resume() for file in self._growing.values()]
        if kept and not any(kept):
            self._digest, self._album = Digest(), Album()
        if _SPECTROGRAM in self._growing and not self._growing[_SPECTROGRAM].rows:
            self._growing.pop(_SPECTROGRAM).output.discard()

    def close(self) -> None:
        """Finish the files for good, once the flowgraph has stopped."""
        if not self._stored:
            # A radar that is stopped finishes the intervals under way, perhaps after our stop().
            message_sink.stop(self)
            self._store()
        self.discard()
        self._closed = True

    def discard(self) -> None:
        """Give up the files, unless they are in place."""
        while self._growing:
            self._growing.popitem()[1].output.discard()


def radar_report(block: radar, sink: radar_file_sink) -> dict[str, Any]:
    """A run's geometry, counts and summary in one dictionary. Whatever was lost is warned of.

    Args:
        block: the radar, once its flowgraph has stopped.
        sink: the block that took its messages.
    """
    counts = block.counts()
    for name, loss in _LOSSES.items():
        if counts[name]:
            warnings.warn(f"{counts[name]} {loss}", stacklevel=2)
    if cause := block._processor._why_no_interval():
        warnings.warn(f"no interval was mapped: {cause}", stacklevel=2)
    report = dataclasses.asdict(block.geometry) | counts | sink.summary()
    return report | {"files": [path.name for path in sink.files]}

"""A radar block's files and its report, for the subcommands that sense."""

from __future__ import annotations

import dataclasses
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .settings import Settings

if TYPE_CHECKING:
    from gnuradio import gr, radcom

FILES = ("maps.npy", "detections.csv", "tracks.csv", "map.png")
_MOST_ROWS_PRINTED = 10
_LOSSES = {
    "bad_samples": "samples were not finite, or absurdly large, and were taken as zero",
    "dropped_detections": "detections beyond the limit of an interval were dropped",
}
_SUMMARY = """\
Maps:      {intervals} of {pulses} pulses ({milliseconds:.4g} ms) by {delays} delays
Range:     resolution {range_resolution_m:.4g} m, mapped to {max_range_m:.0f} m, \
unambiguous to {unambiguous_range_m:.0f} m
Velocity:  resolution {velocity_resolution_mps:.3g} m/s, \
unambiguous to +/-{unambiguous_velocity_mps:.4g} m/s, slowest visible {slowest_speed_mps:.3g} m/s
Found:     detections {detections}, tracks {track_count}"""


def _describe(row: dict[str, Any]) -> str:
    return (
        f"{row['range_m']:.1f} m, {row['range_rate_mps']:+.2f} m/s, SNR {row['snr_db']:.1f} dB "
        f"at {row['time_s']:.4g} s"
    )


class RadarOutput:
    """A context that writes FILES: whole on leaving it, or not at all after an exception."""

    def __init__(
        self, settings: Settings, folder: Path, block: radcom.radar, maps: bool = True
    ) -> None:
        from gnuradio import radcom

        folder = settings.output_dir(folder, *(FILES if maps else FILES[1:]))
        self._hides_static = settings.clutter and not settings.keep_static
        self._block = block
        self._sink = radcom.radar_file_sink(folder, maps, close_on_stop=False)

    def __enter__(self) -> RadarOutput:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if error is not None:
            self._sink.discard()
            return
        self._sink.close()
        for name, count in self._block.counts().items():
            if count and name in _LOSSES:
                warnings.warn(f"{count} {_LOSSES[name]}", stacklevel=2)

    def connect(self, top_block: gr.top_block) -> None:
        """Subscribes to all of the block's ports."""
        for port in ("maps", "detections", "tracks"):
            top_block.msg_connect(self._block, port, self._sink, "in")

    def report(self) -> dict[str, Any]:
        """The geometry, the counts, the strongest detection and each track's last state."""
        report = dataclasses.asdict(self._block.geometry) | self._block.counts()
        if not self._hides_static:
            report["slowest_speed_mps"] = 0.0
        report |= self._sink.summary()
        del report["pictured"]
        return report

    def text(self) -> str:
        """The report for a person."""
        report = self.report()
        rows = [f"  track {row['id']}: {_describe(row)}" for row in report["tracks"]]
        rows = rows or [f"  {_describe(row)}" for row in self._sink.summary()["pictured"]]
        summary = _SUMMARY.format(milliseconds=1e3 * report["interval_s"], **report)
        return "\n".join([summary, *rows[:_MOST_ROWS_PRINTED]])

"""A radar block's files and its report, for the subcommands that sense."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from gnuradio import gr, radcom

from .settings import Settings

FILES = radcom.radar_file_sink.NAMES
_MOST_ROWS_PRINTED = 10
_GEOMETRY = """\
Maps:      {intervals} of {pulses} pulses ({milliseconds:.4g} ms) by {delays} delays
Range:     resolution {range_resolution_m:.4g} m, mapped to {max_range_m:.0f} m, \
unambiguous to {unambiguous_range_m:.0f} m
Velocity:  resolution {velocity_resolution_mps:.3g} m/s, \
unambiguous to +/-{unambiguous_velocity_mps:.4g} m/s, slowest visible {slowest_speed_mps:.3g} m/s"""
_ANGLE = """\
Angle:     {channels} channels {spacing:g} wavelengths apart, \
unambiguous to +/-{unambiguous_angle_deg:.3g} degrees"""
_UNCALIBRATED = "NOT CALIBRATED: angles are right only if the channels have one phase"
_LIMITS = """\
Limits:    phase noise {phase_noise_deg:.2f} degrees, {blanked_share:.1%} of samples blanked, \
floor {floor_rise_db:+.1f} dB over the noise"""
_INDENT = 11 * " "


def _target(row: dict[str, Any]) -> str:
    angle = f"{row['angle_deg']:+.1f} degrees, " if "angle_deg" in row else ""
    return (
        f"{row['range_m']:.1f} m, {angle}{row['range_rate_mps']:+.2f} m/s, "
        f"SNR {row['snr_db']:.1f} dB at {row['time_s']:.4g} s"
    )


def describe(report: dict[str, Any]) -> str:
    """What radcom.radar_report gives, for a person."""
    lines = [_GEOMETRY.format(milliseconds=1e3 * report["interval_s"], **report)]
    if report["channels"] > 1:
        lines.append(_ANGLE.format(**report))
        lines += [] if report["calibrated"] else [_INDENT + _UNCALIBRATED]
    if report["limits"]:
        lines.append(_LIMITS.format(**report["limits"]))
        lines += [_INDENT + sentence for sentence in report["advice"]]
    lines.append(f"Found:     detections {report['detections']}, tracks {report['track_count']}")
    rows = [f"  track {row['id']}: {_target(row)}" for row in report["tracks"]]
    rows = rows or [f"  {_target(row)}" for row in report["pictured"]]
    return "\n".join(lines + rows[:_MOST_ROWS_PRINTED])


class RadarOutput:
    """A context that writes FILES: whole on leaving it, or not at all after an exception."""

    def __init__(
        self, settings: Settings, folder: Path, block: radcom.radar, maps: bool = True
    ) -> None:
        folder = settings.output_dir(folder, *(FILES if maps else FILES[1:]))
        self._block = block
        self._sink = radcom.radar_file_sink(folder, maps, close_on_stop=False)

    def __enter__(self) -> RadarOutput:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if error is None:
            self._sink.close()
        else:
            self._sink.discard()

    def connect(self, top_block: gr.top_block) -> None:
        """Subscribes to all of the block's ports."""
        self._block.connect_to(top_block, self._sink)

    def report(self) -> dict[str, Any]:
        """The geometry, the counts, the strongest detection and each track's last state."""
        return radcom.radar_report(self._block, self._sink)

    def text(self) -> str:
        """The report for a person."""
        return describe(self.report())

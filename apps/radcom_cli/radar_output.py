"""A radar's report as text, for the subcommands that sense."""

from typing import Any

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

"""Pictures of where targets are, and of how they move."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from ..results import Table
from ..spectrogram import Spectrogram
from .labels import add_labels
from .maps import cell_edges, noise_floor

_MOST_LABELS = 16
_MARK_RADIUS_POINTS = 5.0
_FEWEST_SPEEDS_EACH_SIDE = 12
_MOST_DYNAMIC_RANGE_DB = 45.0
# Noise passes this in one cell of a million.
_CLEAR_DB = 11.5


def _draw_rings(axes: Any, reach: float) -> None:
    style = {"color": "0.85", "linewidth": 0.8, "zorder": 0}
    for radius in MaxNLocator(6).tick_values(0, reach)[1:]:
        axes.add_patch(Circle((0, 0), radius, fill=False, **style))
    for angle in np.radians(np.arange(-75, 76, 15)):
        axes.plot([0, 2 * reach * np.sin(angle)], [0, 2 * reach * np.cos(angle)], **style)
    axes.plot(0, 0, "k^", markersize=10, clip_on=False)


def _draw_transmitter(axes: Any, baseline: float) -> None:
    axes.plot(baseline, 0, "k*", markersize=14, clip_on=False)
    for x, name, side in ((0, "receiver", -baseline), (baseline, "transmitter", baseline)):
        place = {"xytext": (np.copysign(9, side), 5), "textcoords": "offset points"}
        axes.annotate(name, (x, 0), ha="left" if side > 0 else "right", fontsize=9, **place)


def draw_plan(axes: Any, tracks: Table, baseline: float = 0.0) -> None:
    """Draws the trails of tracks from above, with the radar at the origin, looking up the page.

    Args:
        axes: the matplotlib axes to draw on.
        tracks: the rows of many intervals, from a radar with several channels.
        baseline: the x of a bistatic radar's transmitter, which is then drawn too.
    """
    if "x_m" not in (tracks.dtype.names or ()):
        raise ValueError("these tracks have no positions; the radar needs two or more channels")
    depth = 1.15 * max(tracks["y_m"].max(initial=0), 10)
    width = max(1.25 * abs(tracks["x_m"]).max(initial=0), 0.7 * depth, 1.5 * abs(baseline))
    depth = max(depth, 0.8 * width)
    _draw_rings(axes, np.hypot(width, depth))
    if baseline:
        _draw_transmitter(axes, baseline)
    ids, counts = np.unique(tracks["id"], return_counts=True)
    labelled = ids[np.argsort(-counts, kind="stable")[:_MOST_LABELS]]
    labels = []
    for index, track_id in enumerate(ids):
        trail, colour = tracks[tracks["id"] == track_id], f"C{index % 10}"
        last = trail[-1]
        axes.plot(trail["x_m"], trail["y_m"], color=colour, linewidth=2, alpha=0.7)
        axes.plot(last["x_m"], last["y_m"], "o", color=colour)
        if track_id in labelled:
            words = (
                f"#{track_id}  {last['range_m']:.0f} m, {last['angle_deg']:+.0f}°, "
                f"{last['range_rate_mps']:+.1f} m/s"
            )
            labels.append((last["x_m"], last["y_m"], words, colour))
    add_labels(axes, labels, _MARK_RADIUS_POINTS, "white")
    axes.set(xlim=(-width, width), ylim=(0, depth), aspect="equal")
    axes.set(xlabel="Along the antennas, x (m)", ylabel="Broadside, y (m)")


def plan_figure(tracks: Table, baseline: float = 0.0) -> Figure:
    """A view from above, with the trail of each track. It needs no display.

    Args:
        tracks: the rows of many intervals, from a radar with several channels.
        baseline: the x of a bistatic radar's transmitter, which is then drawn too.
    """
    figure = Figure(figsize=(8, 5.5), constrained_layout=True)
    axes = figure.subplots()
    draw_plan(axes, tracks, baseline)
    times = tracks["time_s"]
    axes.set_title(
        f"Tracks from {times.min():.2f} to {times.max():.2f} s" if len(times) else "No tracks"
    )
    return figure


def _with_gaps(spectrogram: Spectrogram, level: Any) -> tuple[Any, Any]:
    """Edges in time, and levels with a blank row wherever rows are missing."""
    times = spectrogram.time_s
    step = np.diff(times).min() if len(times) > 1 else 1e-3
    after = 1 + np.flatnonzero(np.diff(times) > 1.5 * step)
    edges = np.insert(times - step / 2, after, times[after - 1] + step / 2)
    return np.append(edges, times[-1] + step / 2), np.insert(level, after, np.nan, axis=0)


def draw_spectrogram(
    axes: Any, spectrogram: Spectrogram, max_speed_mps: float | None = None
) -> Any:
    """Draws speed against time, in dB over the noise, and returns the image for a colour bar.

    Args:
        axes: the matplotlib axes to draw on.
        spectrogram: of one track or one range.
        max_speed_mps: how much to show; by default the speeds with something in them.
    """
    power, rates = spectrogram.power.astype(float), spectrogram.range_rate_mps
    level = 10 * np.log10(np.maximum(power / noise_floor(spectrogram.power), 0.1))
    top = max(level.max(), 20)
    bottom = max(top - _MOST_DYNAMIC_RANGE_DB, 0)
    if max_speed_mps is None:
        # A passing neighbour does not widen the view, nor do spikes that come at every speed.
        shares = np.mean(level > max(bottom + 6, _CLEAR_DB), axis=0)
        busy = shares > 0.02 + 4 * np.median(shares)
        columns = np.append(np.flatnonzero(busy), len(rates) // 2)
        margin = max((_FEWEST_SPEEDS_EACH_SIDE - np.ptp(columns) // 2), np.ptp(columns) // 4)
        first, end = max(columns.min() - margin, 0), columns.max() + margin + 1
    else:
        columns = np.flatnonzero(abs(rates) <= max_speed_mps)
        first, end = columns[0], columns[-1] + 1
    times, shown = _with_gaps(spectrogram, level[:, first:end])
    speeds = cell_edges(rates)[first : end + 1]
    image = axes.pcolormesh(times, speeds, shown.T, vmin=bottom, vmax=top, rasterized=True)
    axes.set(xlabel="Time (s)", ylabel="Range rate (m/s)")
    return image


def spectrogram_figure(spectrogram: Spectrogram) -> Figure:
    """Speed against time, with its axes and colour bar. It needs no display.

    Args:
        spectrogram: of one track, or of one range, whose displacement is then drawn below.
    """
    track_id, ranges = spectrogram.track_id[-1], spectrogram.range_m
    figure = Figure(figsize=(9, 6 if track_id < 0 else 4.2), constrained_layout=True)
    panels = figure.subplots(2 if track_id < 0 else 1, sharex=True, squeeze=False)[:, 0]
    image = draw_spectrogram(panels[0], spectrogram)
    figure.colorbar(image, ax=panels[0], label="Power over the noise floor (dB)")
    if track_id < 0:
        panels[0].set(title=f"At {ranges[-1]:.1f} m", xlabel="")
        panels[1].plot(spectrogram.time_s, spectrogram.displacement_mm())
        panels[1].set(xlabel="Time (s)", ylabel="Displacement (mm)")
    else:
        panels[0].set_title(f"Track {track_id}, from {ranges[0]:.0f} to {ranges[-1]:.0f} m")
    return figure

"""Pictures of delay-Doppler maps."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..results import Map, Table
from .labels import add_labels
from .parts import bodies

# A pulse period resolves far higher speeds than anything on the ground has.
_SHOWN_SPEED_MPS = 25.0
_FEWEST_ROWS_EACH_SIDE, _FEWEST_COLUMNS = 10, 6
_ROOM_AROUND = 1.3  # the view over the farthest and the fastest thing in it
_MOST_CELLS_A_SIDE = 400
_MOST_LABELS = 16
# A weaker detection may be a false alarm, and does not widen the view.
_SURE_SNR_DB = 15.0
_MARK_RADIUS_POINTS = 7.5


def _step(axis: NDArray[np.float64]) -> float:
    return float(abs(axis[1] - axis[0])) if len(axis) > 1 else 1.0


def _view(radar_map: Map, detections: Table | None) -> tuple[float, float]:
    """The greatest range and speed worth showing."""
    ranges, rates = radar_map.range_m, radar_map.range_rate_mps
    least_speed = _FEWEST_ROWS_EACH_SIDE * _step(rates)
    if detections is None or not len(detections):
        peak_row = np.argmax(radar_map.power.max(axis=1))
        threshold = noise_floor(radar_map.power) * 10 ** (_SURE_SNR_DB / 10)
        peak_speed = abs(rates[peak_row]) if radar_map.power.max() > threshold else 0
        return np.inf, max(least_speed, _SHOWN_SPEED_MPS, _ROOM_AROUND * peak_speed)
    snr_db = detections["snr_db"]
    sure = detections[(snr_db >= min(_SURE_SNR_DB, snr_db.max())) | (detections["track_id"] >= 0)]
    farthest = _ROOM_AROUND * sure["range_m"].max() + 2 * _step(ranges)
    return (
        max(farthest, ranges[0] + _FEWEST_COLUMNS * _step(ranges)),
        max(least_speed, _ROOM_AROUND * abs(sure["range_rate_mps"]).max()),
    )


def _in_view(axes: Any, detections: Table) -> NDArray[np.bool_]:
    (near, far), (low, high) = axes.get_xlim(), axes.get_ylim()
    ranges, rates = detections["range_m"], detections["range_rate_mps"]
    return np.asarray((near <= ranges) & (ranges <= far) & (low <= rates) & (rates <= high))


def _mark(axes: Any, detections: Table) -> None:
    objects = bodies(detections)
    axes.scatter(
        detections["range_m"],
        detections["range_rate_mps"],
        s=np.where(objects, 2 * _MARK_RADIUS_POINTS, 3) ** 2,
        facecolors="none",
        edgecolors="red",
        linewidths=1.2,
    )
    labels = []
    for row in detections[objects & _in_view(axes, detections)][:_MOST_LABELS]:
        range_m, rate = row["range_m"], row["range_rate_mps"]
        name = f"#{row['track_id']}  " if row["track_id"] >= 0 else ""
        words = f"{name}{range_m:.1f} m, {rate:+.1f} m/s, {row['snr_db']:.0f} dB"
        labels.append((range_m, rate, words, "white"))
    add_labels(axes, labels, _MARK_RADIUS_POINTS, "black")


def noise_floor(power: NDArray[np.float32]) -> float:
    """The mean of the noise from its median, but within 100 dB of the peak."""
    return max(float(np.median(power)) / np.log(2), 1e-10 * float(power.max()), 1e-37)


def cell_edges(centres: NDArray[np.float64]) -> NDArray[np.float64]:
    step = centres[1] - centres[0] if len(centres) > 1 else 1.0
    return np.append(centres, centres[-1] + step) - step / 2


def _pooled(power: Any, edges: Any, axis: int) -> tuple[Any, Any]:
    """Keeps the largest of the cells that share a pixel, so that no peak is lost."""
    count = power.shape[axis]
    starts = np.arange(0, count, -(-count // _MOST_CELLS_A_SIDE))
    return np.maximum.reduceat(power, starts, axis), edges[np.append(starts, count)]


def draw_map(
    axes: Any,
    radar_map: Map,
    detections: Table | None = None,
    max_speed_mps: float | None = None,
    noise: float | None = None,
    top_db: float | None = None,
    max_range_m: float | None = None,
) -> Any:
    """Draws a map in dB, and returns the image for a colour bar.

    Args:
        axes: the matplotlib axes to draw on.
        radar_map: one interval's map.
        detections: that interval's. Each object gets a ring and a label, and its parts get dots.
        max_speed_mps, max_range_m: how much to show; by default enough for the detections.
        noise: the power that counts as 0 dB; by default the map's own noise floor.
        top_db: the top of the colour scale; by default the map's peak.
    """
    farthest, fastest = _view(radar_map, detections)
    farthest = farthest if max_range_m is None else max_range_m
    fastest = fastest if max_speed_mps is None else max_speed_mps
    rows = np.flatnonzero(abs(radar_map.range_rate_mps) <= fastest)
    first, end = rows[0], rows[-1] + 1
    columns = max(np.count_nonzero(radar_map.range_m <= farthest), 1)
    power, rates = _pooled(
        radar_map.power[first:end, :columns],
        cell_edges(radar_map.range_rate_mps)[first : end + 1],
        0,
    )
    power, ranges = _pooled(power, cell_edges(radar_map.range_m)[: columns + 1], 1)
    level = 10 * np.log10(
        np.maximum(power.astype(float) / (noise or noise_floor(radar_map.power)), 0.1)
    )
    image = axes.pcolormesh(
        ranges, rates, level, vmin=0, vmax=top_db or max(level.max(), 20), rasterized=True
    )
    axes.set(xlabel="Range (m)", ylabel="Range rate (m/s), negative is approaching")
    axes.set(xlim=(ranges[0], ranges[-1]), ylim=(rates[-1], rates[0]))
    if detections is not None:
        _mark(axes, detections)
    return image


def map_figure(radar_map: Map, detections: Table | None = None) -> Figure:
    """A map with its axes and colour bar. It needs no display.

    Args:
        radar_map: one interval's map.
        detections: that interval's, to mark and label. The view is cropped to them.
    """
    figure = Figure(figsize=(9, 5.5), constrained_layout=True)
    axes = figure.subplots()
    image = draw_map(axes, radar_map, detections)
    figure.colorbar(image, label="Power over the noise floor (dB)")
    title = f"Interval {radar_map.interval} at {radar_map.time_s:.4g} s"
    if detections is not None:
        title += f": {len(detections)} detection{'' if len(detections) == 1 else 's'}"
        if outside := np.count_nonzero(~_in_view(axes, detections)):
            title += f", {outside} of them weak and outside this view"
    axes.set_title(title)
    return figure

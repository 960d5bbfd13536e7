"""Pictures of delay-Doppler maps."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..results import Map, Table

# A pulse period resolves far higher speeds than anything on the ground has.
_SHOWN_SPEED_MPS = 25.0
_FEWEST_ROWS_EACH_SIDE = 16
_MOST_CELLS_A_SIDE = 400
_MOST_LABELS = 8
# A weaker detection may be a false alarm, and does not widen the view.
_SURE_SNR_DB = 15.0


def _speed_limit(radar_map: Map, detections: Table | None) -> float:
    rates = radar_map.range_rate_mps
    step = abs(rates[1] - rates[0]) if len(rates) > 1 else 1.0
    limit = max(_SHOWN_SPEED_MPS, _FEWEST_ROWS_EACH_SIDE * step)
    if detections is None or not len(detections):
        peak_row = np.argmax(radar_map.power.max(axis=1))
        stands_out = radar_map.power.max() > noise_floor(radar_map.power) * 10 ** (
            _SURE_SNR_DB / 10
        )
        return float(max(limit, 1.3 * abs(rates[peak_row]) * stands_out))
    sure = detections["snr_db"] >= min(_SURE_SNR_DB, detections["snr_db"].max())
    return float(max(limit, 1.3 * abs(detections["range_rate_mps"][sure]).max()))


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
) -> Any:
    """Draws a map on matplotlib axes, in dB over `noise`, and returns the image for a colour bar.

    By default the noise is the map's own floor, and the speeds shown take in the detections.
    """
    limit = _speed_limit(radar_map, detections) if max_speed_mps is None else max_speed_mps
    rows = np.flatnonzero(abs(radar_map.range_rate_mps) <= limit)
    first, end = rows[0], rows[-1] + 1
    power, rates = _pooled(
        radar_map.power[first:end], cell_edges(radar_map.range_rate_mps)[first : end + 1], 0
    )
    power, ranges = _pooled(power, cell_edges(radar_map.range_m), 1)
    level = 10 * np.log10(
        np.maximum(power.astype(float) / (noise or noise_floor(radar_map.power)), 0.1)
    )
    image = axes.pcolormesh(
        ranges, rates, level, vmin=0, vmax=top_db or max(level.max(), 20), rasterized=True
    )
    axes.set(xlabel="Range (m)", ylabel="Range rate (m/s), negative is approaching")
    axes.set(xlim=(ranges[0], ranges[-1]), ylim=(rates[-1], rates[0]))
    if detections is not None:
        places = detections["range_m"], detections["range_rate_mps"]
        axes.scatter(*places, s=220, facecolors="none", edgecolors="red", linewidths=1.2)
        for row in detections[:_MOST_LABELS]:
            on_right = row["range_m"] > (ranges[0] + ranges[-1]) / 2
            axes.annotate(
                f"{row['range_m']:.1f} m, {row['range_rate_mps']:+.2f} m/s, {row['snr_db']:.0f} dB",
                (row["range_m"], row["range_rate_mps"]),
                xytext=(-12 if on_right else 12, 0),
                textcoords="offset points",
                ha="right" if on_right else "left",
                va="center",
                color="white",
                fontsize=9,
                bbox={"facecolor": "black", "alpha": 0.5, "linewidth": 0, "pad": 1.5},
            )
    return image


def map_figure(radar_map: Map, detections: Table | None = None) -> Figure:
    """A map with its axes, colour bar and detections. It needs no display."""
    figure = Figure(figsize=(9, 5.5), constrained_layout=True)
    axes = figure.subplots()
    image = draw_map(axes, radar_map, detections)
    figure.colorbar(image, label="Power over the floor (dB)")
    title = f"Interval {radar_map.interval} at {radar_map.time_s:.4g} s"
    if detections is not None:
        title += f": {len(detections)} detection{'' if len(detections) == 1 else 's'}"
        low, high = axes.get_ylim()
        rates = detections["range_rate_mps"]
        if outside := np.count_nonzero((rates < low) | (rates > high)):
            title += f", {outside} weak and beyond these speeds"
    axes.set_title(title)
    return figure

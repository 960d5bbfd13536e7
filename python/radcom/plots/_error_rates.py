"""Simulated block error rates beside the bounds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..files import PathLike
from ._saving import output_folder, save_png, save_rows

if TYPE_CHECKING:
    from ..simulation import SweepPoint


def error_rate_figure(curves: Mapping[str, Sequence[SweepPoint]], title: str = "") -> Figure:
    """Error rates against SNR, with their confidence intervals and their bounds.

    Args:
        curves: the results of `simulation.sweep`, by the name that each gets in the legend.
        title: shown above the plot.
    """
    figure = Figure(figsize=(7.5, 5.4), constrained_layout=True)
    axes = figure.subplots()
    key: dict[str, Line2D] = {}
    kinds: dict[str, dict[str, str]] = {}
    floor = 0.1
    for index, (name, unsorted) in enumerate(curves.items()):
        points, colour = sorted(unsorted, key=lambda point: point.snr_db), f"C{index}"
        snr, rate, low, high = (
            np.array([getattr(point, field) for point in points])
            for field in ("snr_db", "bler", "bler_low", "bler_high")
        )
        seen = rate > 0
        if seen.any():
            spread = [(rate - low)[seen], (high - rate)[seen]]
            axes.errorbar(snr[seen], rate[seen], spread, fmt="o", ms=4, capsize=2, color=colour)
            kinds["Simulation"] = {"marker": "o", "linestyle": ""}
        if not seen.all():
            axes.plot(snr[~seen], high[~seen], "v", color=colour, fillstyle="none")
            kinds["No errors: upper limit"] = {"marker": "v", "linestyle": "", "fillstyle": "none"}
        bound = "union_bound" if points[0].threshold_bound is None else "threshold_bound"
        for field, line, lone_marker in (("nearest_neighbour", "--", "x"), (bound, "-", "_")):
            style = {"linestyle": line, "marker": lone_marker if len(points) == 1 else ""}
            values = np.clip([getattr(point, field) for point in points], 1e-300, 1e300)
            axes.plot(snr, values, color=colour, linewidth=1.2, **style)
            kinds[field.replace("_", " ").capitalize()] = style
        floor = min(floor, np.where(seen, rate, high).min() / 10)
        if len(curves) > 1:
            key[name] = Line2D([], [], color=colour, linewidth=6)
    key |= {name: Line2D([], [], color="0.3", **style) for name, style in kinds.items()}
    axes.set_ylim(floor, 1.5)
    axes.set(title=title, xlabel="E/N0 per antenna (dB)", ylabel="Block error rate", yscale="log")
    axes.grid(alpha=0.3)
    axes.legend(list(key.values()), list(key), loc="lower left")
    return figure


def save_sweep(folder: PathLike, points: Sequence[SweepPoint], title: str = "") -> list[Path]:
    """Writes a sweep as a table and a picture, and returns the files.

    Args:
        folder: where they go.
        points: the result of `simulation.sweep`.
        title: shown above the picture.
    """
    table, picture = files = output_folder(folder, "sweep.csv", "sweep.png")
    save_rows(map(asdict, points), table)
    save_png(error_rate_figure({title: points}, title), picture)
    return files

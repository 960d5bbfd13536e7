"""Labels on matplotlib axes that keep clear of one another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.text import Text

from .placing import place_labels

_MARGIN_POINTS = 3


class _Arranger(Artist):
    """Moves the labels just before they are drawn, when the axes have their final size."""

    zorder = 0

    def __init__(self, labels: list[Any], radius_points: float) -> None:
        super().__init__()
        self._labels, self._radius_points = labels, radius_points
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        point = renderer.points_to_pixels(1)
        marks = axes.transData.transform([label.xy for label in self._labels])
        # An annotation's own extent takes in its line.
        sizes = np.array([Text.get_window_extent(label, renderer).size for label in self._labels])
        sizes += 2 * _MARGIN_POINTS * point
        centres = place_labels(marks, sizes, axes.bbox.extents, self._radius_points * point)
        for label, offset in zip(self._labels, (centres - marks) / point, strict=True):
            label.set_position(tuple(offset))


def add_labels(
    axes: Any, labels: Sequence[tuple[float, float, str, str]], radius_points: float, ground: str
) -> None:
    """Puts each (x, y, words, colour) beside its mark, with a line to it; the first come first."""
    made = [
        axes.annotate(
            words,
            (x, y),
            xytext=(0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            color=colour,
            fontsize=9,
            bbox={"facecolor": ground, "alpha": 0.6, "linewidth": 0, "pad": 1.5},
            arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.7, "shrinkA": 0, "shrinkB": 4},
            in_layout=False,
        )
        for x, y, words, colour in labels
    ]
    if made:
        axes.add_artist(_Arranger(made, radius_points))

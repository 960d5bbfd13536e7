"""Tracks on a plot, each as a label and the trail behind it."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._views import pyqtgraph

MAX_MARKS = 64  # more would hide the picture
_COLOUR = "#ffffff"
_LABEL_GROUND = (0, 0, 0, 130)


class Trails:
    """`length` is the points in a trail."""

    def __init__(self, plot: Any, length: int) -> None:
        self._plot, self._length = plot, length
        self._items: dict[int, tuple[deque[tuple[float, float]], Any, Any]] = {}
        self._heads = pyqtgraph.ScatterPlotItem(size=6, brush=_COLOUR, pen=None)
        plot.addItem(self._heads, ignoreBounds=True)

    def __len__(self) -> int:
        return len(self._items)

    def show(self, tracks: Mapping[int, tuple[float, float, str]]) -> None:
        """Each track's place and words, by its id. The others are taken off."""
        for ended in self._items.keys() - tracks.keys():
            for item in self._items.pop(ended)[1:]:
                self._plot.removeItem(item)
        for number, (x, y, words) in tracks.items():
            if number not in self._items:
                self._add(number)
            points, trail, label = self._items[number]
            points.append((x, y))
            trail.setData(*np.array(points).T)
            label.setText(f"#{number}  {words}")
            label.setPos(x, y)
            label.setAnchor(self._inward(x, y))
        self._heads.setData(pos=np.reshape([track[:2] for track in tracks.values()], (-1, 2)))

    def _add(self, number: int) -> None:
        trail = pyqtgraph.PlotCurveItem(pen=_COLOUR)
        label = pyqtgraph.TextItem(color=_COLOUR, fill=_LABEL_GROUND)
        self._items[number] = deque(maxlen=self._length), trail, label
        for item in (trail, label):
            self._plot.addItem(item, ignoreBounds=True)

    def _inward(self, x: float, y: float) -> tuple[float, float]:
        """A label lies on the side towards the middle, where no edge can clip it."""
        (left, right), (bottom, top) = self._plot.viewRange()
        return (-0.06 if x < (left + right) / 2 else 1.06, 1.3 if y < (bottom + top) / 2 else -0.3)

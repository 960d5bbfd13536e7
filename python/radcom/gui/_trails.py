"""Tracks on a plot, each as a label and the trail behind it."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
from PyQt5 import QtCore

from .._radar.pictures.placing import place_labels
from ._views import pyqtgraph

MAX_MARKS = 64  # more would hide the picture
_COLOUR = "#ffffff"
_LABEL_GROUND = (0, 0, 0, 130)
_POINTER_COLOUR = "#a0a0a0"
_CLEARANCE_PIXELS = 10  # of a detection's ring


class Trails:
    """`length` is the points in a trail."""

    def __init__(self, plot: Any, length: int) -> None:
        self._plot, self._length = plot, length
        self._items: dict[int, tuple[deque[tuple[float, float]], Any, Any]] = {}
        self._heads = pyqtgraph.ScatterPlotItem(size=6, brush=_COLOUR, pen=None)
        self._pointers = pyqtgraph.PlotCurveItem(pen=_POINTER_COLOUR)
        for item in (self._pointers, self._heads):
            plot.addItem(item, ignoreBounds=True)
        plot.vb.sigTransformChanged.connect(self._arrange)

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
        self._heads.setData(pos=np.reshape([track[:2] for track in tracks.values()], (-1, 2)))
        self._arrange()

    def _add(self, number: int) -> None:
        trail = pyqtgraph.PlotCurveItem(pen=_COLOUR)
        label = pyqtgraph.TextItem(color=_COLOUR, fill=_LABEL_GROUND)
        self._items[number] = deque(maxlen=self._length), trail, label
        for item in (trail, label):
            self._plot.addItem(item, ignoreBounds=True)

    def _arrange(self, *_: object) -> None:
        """Moves each label to a free place beside its track, and draws a line to it."""
        view, labels = self._plot.vb, [label for _, _, label in self._items.values()]
        places = [view.mapViewToScene(label.pos()) for label in labels]
        marks = np.reshape([(place.x(), place.y()) for place in places], (-1, 2))
        boxes = [label.textItem.boundingRect() for label in labels]
        sizes = np.reshape([(box.width(), box.height()) for box in boxes], (-1, 2))
        frame = view.sceneBoundingRect().adjusted(1, 1, -1, -1).getCoords()
        centres = place_labels(marks, sizes, frame, _CLEARANCE_PIXELS)
        for label, anchor in zip(labels, 0.5 - (centres - marks) / sizes, strict=True):
            label.setAnchor(tuple(anchor))
        edges = np.clip(marks, centres - sizes / 2, centres + sizes / 2)
        ends = np.stack([marks, edges], axis=1).reshape(-1, 2)
        points = [view.mapSceneToView(QtCore.QPointF(*end)) for end in ends]
        x, y = np.reshape([(point.x(), point.y()) for point in points], (-1, 2)).T
        self._pointers.setData(x, y, connect="pairs")

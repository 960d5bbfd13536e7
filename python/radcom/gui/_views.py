"""Plots that redraw themselves on a timer."""

import atexit
import html
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt5 import QtCore, QtWidgets, sip

from .._limits import real

import pyqtgraph  # isort: skip  (it uses whichever Qt binding is already loaded)

_MAX_PIXELS = 512
_TINY = 1e-30


def decibels(power: NDArray[Any]) -> NDArray[np.float32]:
    """Finite decibels, whatever the power."""
    finite = np.nan_to_num(power, nan=0.0, posinf=0.0)
    return np.asarray(10 * np.log10(np.maximum(finite, _TINY)), np.float32)


def pooled(power: NDArray[Any]) -> NDArray[Any]:
    """Shrunk to screen size by maxima, since skipping or averaging would lose a point target."""
    for axis, length in enumerate(power.shape):
        if length > _MAX_PIXELS:
            edges = np.arange(_MAX_PIXELS) * length // _MAX_PIXELS
            power = np.fmax.reduceat(power, edges, axis=axis)
    return power


def within(axis: NDArray[Any], limit: float) -> slice:
    """The cells within `limit` of zero, and at least the nearest three."""
    distances = np.abs(axis)
    kept = np.flatnonzero(distances <= max(limit, np.sort(distances)[:3].max()))
    return slice(kept[0], kept[-1] + 1)


def need_application() -> None:
    """Qt would abort the process."""
    if QtWidgets.QApplication.instance() is None:
        raise RuntimeError("a display needs a QApplication; in GRC, choose QT GUI in Options")


class _Fitter(QtCore.QObject):
    """Companion's windows open small, with scroll bars. This enlarges one to fit its contents.

    It acts again only when they need more room than before, so a user can still shrink the window.
    """

    def __init__(self, area: Any) -> None:
        super().__init__(area)
        self._needed = QtCore.QSize(0, 0)
        area.widget().installEventFilter(self)
        QtCore.QTimer.singleShot(0, self._fit)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QtCore.QEvent.LayoutRequest:
            QtCore.QTimer.singleShot(0, self._fit)
        return False

    def _fit(self) -> None:
        area, window = self.parent(), self.parent().window()
        needed = self._needed.expandedTo(area.widget().minimumSizeHint())
        if needed != self._needed:
            self._needed = needed
            wanted = window.size() + needed - area.size()
            window.resize(
                window.size().expandedTo(wanted.boundedTo(window.screen().availableSize()))
            )


class _Canvas(pyqtgraph.GraphicsLayoutWidget):
    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        for area in self.window().findChildren(QtWidgets.QScrollArea):
            if area.isAncestorOf(self) and not area.findChild(_Fitter):
                _Fitter(area)


@atexit.register
def _delete_windows() -> None:
    """PyQt deletes what is left at exit while it walks its table of objects.

    A plot runs Python as it goes, which can move that table and crash the process. This runs first.
    """
    if isinstance(QtCore.QCoreApplication.instance(), QtWidgets.QApplication):
        for window in QtWidgets.QApplication.topLevelWidgets():
            if not sip.isdeleted(window) and (
                isinstance(window, _Canvas) or window.findChild(_Canvas)
            ):
                sip.delete(window)


class PlotView:
    """The widget of a sink. `refresh` runs in the GUI thread, so the flowgraph never waits."""

    def __init__(
        self, title: str, labels: Sequence[str], update_time: float, refresh: Callable[[], object]
    ) -> None:
        need_application()
        self.widget = _Canvas()
        self.widget.setMinimumSize(420, 260)
        self.plot = self.widget.addPlot(labels={"bottom": labels[0], "left": labels[1]})
        self._title = title
        self.set_status("waiting for data")
        self._timer = QtCore.QTimer(self.widget)
        self._timer.timeout.connect(refresh)
        self._timer.start(round(1000 * real("update_time", update_time, 0.01, 3600)))

    def set_status(self, status: str) -> None:
        """Show a few words after the title."""
        self.plot.setTitle(html.escape(": ".join(filter(None, [self._title, status]))))


class ImageView(PlotView):
    """Power in decibels. The third label is the colour scale's."""

    def __init__(
        self, title: str, labels: Sequence[str], update_time: float, refresh: Callable[[], object]
    ) -> None:
        super().__init__(title, labels, update_time, refresh)
        self.image = pyqtgraph.ImageItem(axisOrder="row-major")
        self.plot.addItem(self.image)
        self._scale = pyqtgraph.ColorBarItem(
            values=(0, 1), colorMap=pyqtgraph.colormap.get("viridis"), interactive=False
        )
        self._scale.setImageItem(self.image, insert_in=self.plot)
        self._scale.getAxis("left").setLabel(labels[2])
        self._extent: tuple[float, ...] = ()

    def show(
        self,
        levels_db: NDArray[np.float32],
        columns: NDArray[Any],
        rows: NDArray[Any],
        scale_db: tuple[float, float],
    ) -> None:
        """Draw an image over the given cell centres, which may rise or fall."""
        (left, right), (first, last) = _edges(columns), _edges(rows)
        self.image.setImage(levels_db, autoLevels=False)
        self.image.setRect(QtCore.QRectF(left, first, right - left, last - first))
        self._scale.setLevels(scale_db)
        # The user's zoom stays until the axes themselves change.
        if self._extent != (left, right, first, last):
            self._extent = (left, right, first, last)
            self.plot.setRange(xRange=(left, right), yRange=sorted((first, last)), padding=0)


def _edges(centres: NDArray[Any]) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return float(centres[0] - half), float(centres[-1] + half)

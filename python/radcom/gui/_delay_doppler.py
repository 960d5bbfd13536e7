"""The live delay-Doppler map, with detections and tracks."""

from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import Map, table_from_pdu
from .._lifetime import Anchored
from .._limits import real
from ._image import ImageView, decibels, pooled, pyqtgraph

_PORTS = ("maps", "detections", "tracks")
_MAX_MARKS = 64
_TRAIL_LENGTH = 50
_MARK_COLOUR, _TRACK_COLOUR = "#ff5050", "#ffffff"


class delay_doppler_sink(Anchored, gr.basic_block):
    """Show the messages of `radar` or `delay_doppler`: inputs "maps", "detections" and "tracks".

    Only the newest message of each input is kept, so a slow screen drops frames and never holds up
    the flowgraph. `frames_shown`, `frames_dropped` and `bad_messages` count what happened.

    Args:
        title: shown above the map.
        dynamic_range_db: the span of the colour scale, which starts at the map's median.
        max_range_m, max_speed_mps: how much of the map to show; 0 shows all of it.
        update_time: seconds between redraws.
    """

    def __init__(
        self,
        title: str = "",
        dynamic_range_db: float = 50.0,
        max_range_m: float = 0.0,
        max_speed_mps: float = 50.0,
        update_time: float = 0.1,
    ) -> None:
        super().__init__("delay_doppler_sink", None, None)
        self._newest: dict[str, Any] = {}
        self._shown: Map | None = None
        self.set_dynamic_range(dynamic_range_db)
        self.set_limits(max_range_m, max_speed_mps)
        self.frames_shown = self.frames_dropped = self.bad_messages = 0
        labels = "Range (m)", "Range rate (m/s)", "dB above the median"
        update_time = real("update_time", update_time, 0.01, 3600)
        self._view = ImageView(title, labels, update_time, self._refresh)
        self._view.widget.setMinimumHeight(380)
        self._marks = pyqtgraph.ScatterPlotItem(
            size=16, brush=None, pen=pyqtgraph.mkPen(_MARK_COLOUR, width=2)
        )
        self._view.plot.addItem(self._marks)
        self._tracks: dict[int, _Track] = {}
        handlers = self._keep_map, self._keep_detections, self._keep_tracks
        for port, handler in zip(map(pmt.intern, _PORTS), handlers, strict=True):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)

    def widget(self) -> Any:
        """The QWidget to put in a layout."""
        return self._view.widget

    def set_dynamic_range(self, dynamic_range_db: float) -> None:
        """Change the span of the colour scale."""
        self._dynamic_range_db = real("dynamic_range_db", dynamic_range_db, 1, 300)
        self._stale = True

    def set_limits(self, max_range_m: float, max_speed_mps: float) -> None:
        """Change how much of the map is shown."""
        self._max_range_m = real("max_range_m", max_range_m, 0, 1e12) or np.inf
        self._max_speed_mps = real("max_speed_mps", max_speed_mps, 0, 1e12) or np.inf
        self._stale = True

    def _keep_map(self, message: Any) -> None:
        self.frames_dropped += self._newest.pop("maps", None) is not None
        self._newest["maps"] = message

    def _keep_detections(self, message: Any) -> None:
        self._newest["detections"] = message

    def _keep_tracks(self, message: Any) -> None:
        self._newest["tracks"] = message

    def _refresh(self) -> None:
        drawers = self._take_map, self._draw_detections, self._draw_tracks
        for port, draw in zip(_PORTS, drawers, strict=True):
            if (message := self._newest.pop(port, None)) is None:
                continue
            try:
                draw(message)
            except Exception as error:  # Qt aborts the process if one escapes
                if not self.bad_messages:
                    gr.logger("radcom").warn(f"{self.name()}: bad message on {port}: {error}")
                self.bad_messages += 1
        if self._stale and self._shown is not None:
            self._draw_map(self._shown)

    def _take_map(self, message: Any) -> None:
        frame = Map.from_pdu(message)
        self._draw_map(frame)
        self._shown = frame
        self.frames_shown += 1
        dropped = f", frames dropped: {self.frames_dropped}" if self.frames_dropped else ""
        self._view.set_status(f"{frame.time_s:.1f} s{dropped}")

    def _draw_map(self, frame: Map) -> None:
        self._stale = False
        rows = _within(frame.range_rate_mps, self._max_speed_mps)
        columns = _within(frame.range_m, self._max_range_m)
        power = frame.power[rows, columns]
        levels = decibels(pooled(power))
        sample = power[:: len(power) // 256 + 1, :: power.shape[1] // 256 + 1]
        levels -= np.median(decibels(sample))
        scale = (0.0, self._dynamic_range_db)
        self._view.show(levels, frame.range_m[columns], frame.range_rate_mps[rows], scale)

    def _draw_detections(self, message: Any) -> None:
        detections = table_from_pdu(message)[:_MAX_MARKS]
        self._marks.setData(detections["range_m"], detections["range_rate_mps"])

    def _draw_tracks(self, message: Any) -> None:
        rows = {int(row["id"]): row for row in table_from_pdu(message)[:_MAX_MARKS]}
        for ended in self._tracks.keys() - rows.keys():
            self._tracks.pop(ended).remove()
        for number, row in rows.items():
            if number not in self._tracks:
                self._tracks[number] = _Track(self._view.plot, number)
            self._tracks[number].move(float(row["range_m"]), float(row["range_rate_mps"]))


class _Track:
    """A track's label and the trail behind it."""

    def __init__(self, plot: Any, number: int) -> None:
        self._plot = plot
        self._number = number
        self._points: deque[tuple[float, float]] = deque(maxlen=_TRAIL_LENGTH)
        self._trail = pyqtgraph.PlotCurveItem(pen=_TRACK_COLOUR)
        self._label = pyqtgraph.TextItem(color=_TRACK_COLOUR, anchor=(-0.08, 1.1))
        plot.addItem(self._trail)
        plot.addItem(self._label, ignoreBounds=True)

    def move(self, range_m: float, range_rate_mps: float) -> None:
        self._points.append((range_m, range_rate_mps))
        self._trail.setData(*np.array(self._points).T)
        self._label.setText(f"#{self._number}  {range_m:.1f} m  {range_rate_mps:+.1f} m/s")
        self._label.setPos(range_m, range_rate_mps)

    def remove(self) -> None:
        self._plot.removeItem(self._trail)
        self._plot.removeItem(self._label)


def _within(axis: NDArray[Any], limit: float) -> slice:
    """The cells within `limit` of zero, and at least the nearest three."""
    distances = np.abs(axis)
    kept = np.flatnonzero(distances <= max(limit, np.sort(distances)[:3].max()))
    return slice(kept[0], kept[-1] + 1)

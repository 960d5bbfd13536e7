"""The live delay-Doppler map, with detections and tracks."""

from typing import Any

import numpy as np

from .. import Map, table_from_pdu
from .._limits import real
from .._radar.pictures.parts import bodies
from ._message_display import MessageDisplay
from ._trails import MAX_MARKS, Trails
from ._views import ImageView, decibels, pooled, pyqtgraph, within

_TRAIL_LENGTH = 50
_MARK_COLOUR = "#ff5050"
_BLIND_COLOUR = (200, 200, 200, 110)


class delay_doppler_sink(MessageDisplay):
    """Show the messages of `radar` or `delay_doppler`: inputs "maps", "detections" and "tracks".

    Only the newest message of each input is kept, so a slow screen never holds up the flowgraph.
    `frames_shown`, `frames_dropped` and `bad_messages` count what happened. A grey band marks the
    speeds that the radar takes for clutter.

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
        super().__init__(
            {
                "maps": self._take_map,
                "detections": self._draw_detections,
                "tracks": self._draw_tracks,
            }
        )
        self._shown: Map | None = None
        self.set_dynamic_range(dynamic_range_db)
        self.set_limits(max_range_m, max_speed_mps)
        self.frames_shown = 0
        labels = "Range (m)", "Range rate (m/s)", "dB above the median"
        self._view = ImageView(title, labels, update_time, self._refresh)
        self._view.widget.setMinimumHeight(300)
        self._marks = pyqtgraph.ScatterPlotItem(
            size=16, brush=None, pen=pyqtgraph.mkPen(_MARK_COLOUR, width=2)
        )
        self._view.plot.addItem(self._marks)
        self._blind = pyqtgraph.LinearRegionItem(
            (0, 0), "horizontal", _BLIND_COLOUR, pyqtgraph.mkPen(_BLIND_COLOUR), movable=False
        )
        self._blind.hide()
        self._view.plot.addItem(self._blind, ignoreBounds=True)
        self._tracks = Trails(self._view.plot, _TRAIL_LENGTH)

    @property
    def frames_dropped(self) -> int:
        """Maps that a newer one replaced before the screen was due; the radar lost nothing."""
        return self._passed_over["maps"]

    def set_dynamic_range(self, dynamic_range_db: float) -> None:
        """Changes the span of the colour scale to `dynamic_range_db`."""
        self._dynamic_range_db = real("dynamic_range_db", dynamic_range_db, 1, 300)
        self._stale = True

    def set_limits(self, max_range_m: float, max_speed_mps: float) -> None:
        """Shows the map out to `max_range_m` and `max_speed_mps`; 0 shows all of it."""
        self._max_range_m = real("max_range_m", max_range_m, 0, 1e12) or np.inf
        self._max_speed_mps = real("max_speed_mps", max_speed_mps, 0, 1e12) or np.inf
        self._stale = True

    def _refresh(self) -> None:
        super()._refresh()
        if self._stale and self._shown is not None:
            self._draw_map(self._shown)

    def _take_map(self, message: Any) -> None:
        frame = Map.from_pdu(message)
        self._draw_map(frame)
        self._shown = frame
        self.frames_shown += 1
        slowest = frame.slowest_speed_mps
        self._blind.setRegion((-slowest, slowest))
        self._blind.setVisible(slowest > 0)
        blind = f", blind below {slowest:.2g} m/s (grey)" if slowest else ""
        self._view.set_status(f"{frame.time_s:.1f} s{blind}")

    def _draw_map(self, frame: Map) -> None:
        self._stale = False
        rows = within(frame.range_rate_mps, self._max_speed_mps)
        columns = within(frame.range_m, self._max_range_m)
        power = frame.power[rows, columns]
        levels = decibels(pooled(power))
        sample = power[:: len(power) // 256 + 1, :: power.shape[1] // 256 + 1]
        levels -= np.median(decibels(sample))
        scale = (0.0, self._dynamic_range_db)
        self._view.show(levels, frame.range_m[columns], frame.range_rate_mps[rows], scale)

    def _draw_detections(self, message: Any) -> None:
        detections = table_from_pdu(message)[:MAX_MARKS]
        # Objects get rings, and their limbs and wheels only dots.
        sizes = np.where(bodies(detections), 16, 4)
        self._marks.setData(detections["range_m"], detections["range_rate_mps"], size=sizes)

    def _draw_tracks(self, message: Any) -> None:
        self._tracks.show(
            {
                int(row["id"]): (
                    float(row["range_m"]),
                    float(row["range_rate_mps"]),
                    f"{row['range_m']:.1f} m  {row['range_rate_mps']:+.1f} m/s",
                )
                for row in table_from_pdu(message)[:MAX_MARKS]
            }
        )

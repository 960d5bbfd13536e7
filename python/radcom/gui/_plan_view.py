"""The live plan view: where each track is, and where it has been."""

import math
from typing import Any

import numpy as np

from .. import table_from_pdu
from .._limits import real
from ..bindings import _radar
from ._message_display import MessageDisplay
from ._trails import MAX_MARKS, Trails
from ._views import PlotView, pyqtgraph

_TRAIL_LENGTH = 200  # ten seconds of default intervals
_GRID_COLOUR = "#505050"
_RINGS, _RAY_STEP_DEG = 4, 30
_FIRST_REACH_M = 25.0


class plan_view_sink(MessageDisplay):
    """Show the input "tracks" of a `radar` with several channels from above, broadside up.

    Args:
        title: shown above the plot.
        max_range_m: how far it shows; with 0 it grows to hold every track.
        update_time: seconds between redraws.
    """

    def __init__(self, title: str = "", max_range_m: float = 0.0, update_time: float = 0.1) -> None:
        super().__init__({"tracks": self._draw_tracks}, depth=_TRAIL_LENGTH)
        labels = "Along the antennas (m)", "Ahead (m)"
        self._view = PlotView(title, labels, update_time, self._refresh)
        self._view.plot.setAspectLocked()
        self._grid = pyqtgraph.PlotCurveItem(pen=_GRID_COLOUR, connect="finite")
        self._view.plot.addItem(self._grid, ignoreBounds=True)
        self._radios = pyqtgraph.ScatterPlotItem(size=14, pen=None, brush="w")
        self._view.plot.addItem(self._radios, ignoreBounds=True)
        self._tracks = Trails(self._view.plot, _TRAIL_LENGTH)
        self._reach_m = 0.0
        self._farthest_m = 0.0
        self.set_max_range(max_range_m)

    def set_max_range(self, max_range_m: float) -> None:
        """Shows everything within `max_range_m`; with 0 the view grows to hold every track."""
        self._max_range_m = real("max_range_m", max_range_m, 0, 1e12)

    def _refresh(self) -> None:
        super()._refresh()
        doublings = math.ceil(math.log2(max(self._farthest_m / _FIRST_REACH_M, 1)))
        reach_m = self._max_range_m or _FIRST_REACH_M * 2**doublings
        if reach_m != self._reach_m:
            self._reach_m = reach_m
            self._draw_grid(reach_m)

    def _draw_grid(self, reach_m: float) -> None:
        arc = np.exp(1j * np.linspace(0, np.pi, 91))
        rings = [arc * (ring + 1) / _RINGS for ring in range(_RINGS)]
        rays = [np.array([0, end]) for end in arc[:: _RAY_STEP_DEG // 2]]
        points = reach_m * np.concatenate([np.append(line, np.nan) for line in rings + rays])
        self._grid.setData(points.real, points.imag, connect="finite")
        self._view.plot.setRange(xRange=(-reach_m, reach_m), yRange=(0, reach_m), padding=0.02)

    def _draw_tracks(self, message: Any) -> None:
        rows = table_from_pdu(message)[:MAX_MARKS]
        if "x_m" not in (rows.dtype.names or ()):
            self._view.set_status("a position needs two receive channels")
            return
        rows = rows[np.isfinite(rows["x_m"] + rows["y_m"])]
        if baseline := _radar.read_message(message).get("baseline_m", 0):
            self._radios.setData([0, baseline], [0, 0], symbol=["t1", "star"])
        distances = np.hypot(rows["x_m"], rows["y_m"])
        self._farthest_m = max(self._farthest_m, distances.max(initial=abs(baseline)))
        self._tracks.show(
            {
                int(row["id"]): (
                    float(row["x_m"]),
                    float(row["y_m"]),
                    f"{row['angle_deg']:+.0f}\N{DEGREE SIGN}  {row['range_rate_mps']:+.1f} m/s",
                )
                for row in rows
            }
        )
        self._view.set_status(f"{len(rows)} track{'' if len(rows) == 1 else 's'}")

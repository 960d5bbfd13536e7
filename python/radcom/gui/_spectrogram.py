"""The live micro-Doppler spectrogram."""

from collections import deque
from typing import Any

import numpy as np

from .. import Spectrogram
from .._limits import real
from ._message_display import MessageDisplay
from ._views import ImageView, decibels, pooled, within

_MOST_PIECES = 2048  # bounds the memory when intervals are very short


class spectrogram_sink(MessageDisplay):
    """Show the input "spectrograms" of a `radar`: the speeds within one track, against time.

    Args:
        title: shown above the plot.
        seconds: how far back it shows.
        dynamic_range_db: the span of the colour scale, which starts at the median.
        max_speed_mps: the greatest speed shown; 0 shows all.
        update_time: seconds between redraws.
    """

    def __init__(
        self,
        title: str = "",
        seconds: float = 4.0,
        dynamic_range_db: float = 40.0,
        max_speed_mps: float = 10.0,
        update_time: float = 0.1,
    ) -> None:
        super().__init__({"spectrograms": self._take}, depth=_MOST_PIECES)
        self._seconds = real("seconds", seconds, 0.01, 3600)
        self.set_dynamic_range(dynamic_range_db)
        self.set_max_speed(max_speed_mps)
        self._pieces: deque[Spectrogram] = deque(maxlen=_MOST_PIECES)
        labels = "Time before now (s)", "Range rate (m/s)", "dB above the median"
        self._view = ImageView(title, labels, update_time, self._refresh)
        self._view.set_status("waiting for a track")

    def set_dynamic_range(self, dynamic_range_db: float) -> None:
        """Changes the span of the colour scale to `dynamic_range_db`."""
        self._dynamic_range_db = real("dynamic_range_db", dynamic_range_db, 1, 300)
        self._stale = True

    def set_max_speed(self, max_speed_mps: float) -> None:
        """Shows the speeds up to `max_speed_mps`; 0 shows all."""
        self._max_speed_mps = real("max_speed_mps", max_speed_mps, 0, 1e12) or np.inf
        self._stale = True

    def _take(self, message: Any) -> None:
        piece, pieces = Spectrogram.from_pdu(message), self._pieces
        if not len(piece.time_s):
            return
        if pieces and (
            piece.time_s[0] <= pieces[-1].time_s[-1]
            or not np.array_equal(piece.range_rate_mps, pieces[-1].range_rate_mps)
        ):
            pieces.clear()
        pieces.append(piece)
        while pieces[0].time_s[-1] < piece.time_s[-1] - self._seconds:
            pieces.popleft()
        self._stale = True

    def _refresh(self) -> None:
        super()._refresh()
        if not self._stale or not self._pieces:
            return
        self._stale = False
        newest = self._pieces[-1]
        speeds = within(newest.range_rate_mps, self._max_speed_mps)
        times = np.concatenate([piece.time_s for piece in self._pieces]) - newest.time_s[-1]
        power = np.concatenate([piece.power for piece in self._pieces])
        median_db = np.median(decibels(power[:: len(power) // 64 + 1]))
        # On an even grid, so that a time with nothing in focus stays dark.
        step = np.diff(times).min(initial=self._seconds)
        count = min(int(self._seconds / step) + 1, 4 * _MOST_PIECES)
        columns = count - 1 + np.round(times / step).astype(int)
        image = np.zeros((speeds.stop - speeds.start, count), np.float32)
        image[:, columns[columns >= 0]] = power[columns >= 0, speeds].T
        axis = np.linspace(-self._seconds, 0, count)
        levels = decibels(pooled(image)) - median_db
        self._view.show(levels, axis, newest.range_rate_mps[speeds], (0.0, self._dynamic_range_db))
        focus = f"track {newest.track_id[-1]} at " if newest.track_id[-1] >= 0 else ""
        self._view.set_status(f"{focus}{newest.range_m[-1]:.0f} m")

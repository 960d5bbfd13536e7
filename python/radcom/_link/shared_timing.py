"""Where each of two stations puts its pulses, with no I/O and no clock of its own.

All is in samples, by the station's own clock. The follower sends half a period after the leader
does, so each hears the other half a period and the path's delay after itself. The follower says
in its frames which delay it has allowed for; the leader sees how late they come, and answers with
the true one.
"""

from __future__ import annotations

import itertools
import math
import statistics
from collections import deque
from typing import NamedTuple

# The fitted line forgets in this many periods: long against the frames, short against warming up.
_MEMORY_PERIODS = 8192
# Frames and periods that the line needs before it tells the leader's rate well enough to send.
_FRAMES_TO_LOCK, _PERIODS_TO_LOCK = 3, 256
# A frame this share of a period off the line is a stray, and this many in a row are a new grid.
_STRAY_SHARE, _STRAYS_TO_RESTART = 1 / 8, 3
# No crystal is this far off.
_LARGEST_OFFSET = 500e-6
# The leader's answer is rounded, and so are the follower's slips.
_DELAY_TOLERANCE = 2
_MEDIAN_OF = 5


class Grid(NamedTuple):
    """Pulses start at `origin` and at every `period` before and after it."""

    origin: float
    period: float


class Leader:
    """Sends on its own clock, after listening for `listen` samples.

    `own_delay` is the radio's, from its transmitter to its receiver, if that is known. `delay`
    goes into the frames.
    """

    def __init__(self, period: int, listen: float, patience: float) -> None:
        self._period, self._listen, self._patience = period, listen, patience
        self._delays: deque[float] = deque(maxlen=_MEDIAN_OF)
        self._heard_at = -math.inf
        self.delay: int | None = None

    def hear(self, start: float, delay: int | None, own_delay: float | None) -> None:
        """A frame of the follower's began at `start`, and says that it allows for `delay`."""
        if delay is None:
            return
        late = math.remainder(start - (own_delay or 0) - self._period // 2, self._period)
        self._delays.append((late + delay) / 2)
        self._heard_at, self.delay = start, round(statistics.median(self._delays))

    def grid(self, now: float, own_delay: float | None) -> Grid | None:
        """Where to send, or None to be silent."""
        if now - self._heard_at > self._patience:
            self._delays.clear()
            self.delay = None
        return Grid(0, self._period) if now >= self._listen else None


class _Line:
    """The leader's grid: least squares with exponential forgetting, by West's updating (1979)."""

    def __init__(self, period: int, start: float) -> None:
        self._nominal, self.period = period, float(period)
        self.latest = self._first = self._mean_start = start
        self._frames, self._weight = 1, 1.0
        # Pulses are counted from the latest frame's, which keeps the numbers small.
        self._mean_pulse = self._variance = self._covariance = 0.0

    @property
    def origin(self) -> float:
        return self._mean_start - self._mean_pulse * self.period

    @property
    def locked(self) -> bool:
        span = self.latest - self._first
        return self._frames >= _FRAMES_TO_LOCK and span >= _PERIODS_TO_LOCK * self._nominal

    def add(self, start: float) -> bool:
        """False for a stray, which is left out."""
        pulses = round((start - self.origin) / self.period)
        miss = start - self.origin - pulses * self.period
        if pulses < 1 or abs(miss) > _STRAY_SHARE * self._nominal:
            return False
        kept = math.exp(-pulses / _MEMORY_PERIODS)
        self._weight = kept * self._weight + 1
        pulse_step, start_step = pulses - self._mean_pulse, start - self._mean_start
        earlier_share = 1 - 1 / self._weight
        self._variance = kept * self._variance + earlier_share * pulse_step**2
        self._covariance = kept * self._covariance + earlier_share * pulse_step * start_step
        self._mean_pulse = -earlier_share * pulse_step
        self._mean_start += start_step / self._weight
        if self._variance:
            offset = self._covariance / self._variance / self._nominal - 1
            self.period = self._nominal * (1 + max(-_LARGEST_OFFSET, min(offset, _LARGEST_OFFSET)))
        self.latest, self._frames = start, self._frames + 1
        return True


class Follower:
    """Sends only while it has heard the leader within `patience` samples.

    `reach` is the longest delay that the period leaves room for. The leader hears a follower that
    has allowed for too little by up to half of that, so two guesses cover every distance.
    """

    def __init__(self, period: int, reach: int, patience: float) -> None:
        self._period, self._reach, self._patience = period, reach, patience
        self._line: _Line | None = None
        self._strays = 0
        self._guesses = itertools.cycle((reach, 0))
        self._guess_until = math.inf
        self._allowed = 0
        self._unsure_until = math.inf
        self.delay: int | None = None

    def hear(self, start: float, delay: int | None, own_delay: float | None) -> None:
        """A frame of the leader's began at `start`. It has measured `delay`, if it hears us."""
        self._strays = 0 if self._line and self._line.add(start) else self._strays + 1
        if self._line is None or self._strays >= _STRAYS_TO_RESTART:
            self._line, self._strays = _Line(self._period, start), 0
        if delay is not None or not self._line.locked:
            self._guess_until = start + self._patience
        elif start >= self._guess_until:
            self._allowed, self._guess_until = next(self._guesses), start + self._patience
        if delay is not None and abs(delay - self._allowed) >= _DELAY_TOLERANCE:
            self._allowed = max(0, min(delay, self._reach))

    def grid(self, now: float, own_delay: float | None) -> Grid | None:
        """Where to send, or None to be silent."""
        if self._line and now - self._line.latest > self._patience:
            self._line = None
        if not (self._line and self._line.locked):
            return None
        # Its first pulses show the radio's own delay, if any will. Until then they would mislead.
        self._unsure_until = min(self._unsure_until, now + self._patience / 2)
        sure = own_delay is not None or now >= self._unsure_until
        self.delay = self._allowed if sure else None
        early = self._period // 2 + self._allowed + (own_delay or 0)
        return Grid(self._line.origin - early, self._line.period)

"""What has left a transmitter, as against what it has taken and may still have in its queue."""

from __future__ import annotations

import collections
import math
import time

from .._link.transmitter import transmitter
from ._radio import Radio

# A radio's crystal may be slower than the computer's by this share, and no driver queues more.
_CLOCK_TOLERANCE, _DEEPEST_QUEUE = 1e-3, 1 << 26


class Outflow:
    """Counts the samples that are sure to have left a radio's queue.

    No driver tells, so the queue is taken to empty at the sample rate, from the moment at which
    its samples were seen to be in it. Where its depth is known, that must agree.
    """

    def __init__(self, radio: Radio) -> None:
        self._rate, self._depth = radio.samp_rate * (1 - _CLOCK_TOLERANCE), radio._queue_samples
        self._taken, self._by_clock, self._time = 0, 0.0, time.monotonic()

    def update(self, taken: int) -> None:
        """Notes how many samples the radio has taken by now."""
        now = time.monotonic()
        played = min(self._by_clock + (now - self._time) * self._rate, self._taken)
        self._taken, self._by_clock, self._time = taken, max(played, taken - _DEEPEST_QUEUE), now

    def aired(self) -> int:
        return max(min(int(self._by_clock), self._taken - self._depth), 0)

    def wait_until_empty(self) -> None:
        """For a radio that goes on playing its queue once the flowgraph has stopped."""
        time.sleep((self._taken - self._by_clock) / self._rate)
        self._by_clock = self._taken


class AiredPackets:
    """Counts the packets that have gone out whole. A transmitter counts each as it begins it."""

    def __init__(self, sender: transmitter, period: int) -> None:
        self._sender, self._period = sender, period
        self._begun = self._bytes = self._aired = 0
        self._ends: collections.deque[tuple[int, int]] = collections.deque()

    def counts(self, aired_samples: int) -> dict[str, int]:
        """The packets and pulses in that many samples. Call it often: it sees only the present."""
        made = self._sender.counts()
        if fresh := made["packets"] - self._begun:
            size = max(math.ceil((made["bytes"] - self._bytes) / fresh), 1)
            end = made["pulses"] * self._period + self._sender.samples_for(size, size)
            self._ends.append((end, made["packets"]))
            self._begun, self._bytes = made["packets"], made["bytes"]
        while self._ends and self._ends[0][0] <= aired_samples:
            self._aired = self._ends.popleft()[1]
        return {
            "packets": self._aired,
            "pulses": min(made["pulses"], aired_samples // self._period),
        }

"""When a file goes on the air, what is sent again, and when the run has done its job."""

from __future__ import annotations

import itertools
import math
from pathlib import Path
from typing import Any

from .._link.file_assembler import file_assembler
from .._link.transmitter import transmitter
from ._packets import packet_source
from ._session import Session

# Without a duration, a file is given up after this many passes in a row that add nothing.
_FRUITLESS_PASSES = 3
# For the last frame to get through the radio, and through the receiver.
_MARGIN_S = 0.2
# Sent again in one pass; well within the transmitter's queue.
_MOST_PACKETS_RESENT, _MOST_BYTES_RESENT = 4096, 1 << 22
_IDENTITY = ("transfer_size", "transfer_id", "transfer_check")


class Transfer:
    """A file on its way. Call send_blind() or, where there is a receiver, mend() at each poll."""

    def __init__(
        self, session: Session, sender: transmitter, path: Path, packet_size: int, repeat: bool
    ) -> None:
        self._session, self._sender, self._path = session, sender, path
        self._size, self._packet_size = path.stat().st_size, packet_size
        self._pass_samples = sender.samples_for(self._size, packet_size)
        self._file_packets = max(1, math.ceil(self._size / packet_size))
        self._queued_packets = 0
        self._start = 0
        self._end: int | None = None
        self._back_by_s: float | None = None
        self._arrived_bytes = self._fruitless = 0
        blind = not session.radio.source
        # A transmitter alone cannot know what arrived, so it fills the time it is given.
        self._endless = repeat or (blind and bool(session.duration))
        # Sent blind, the file waits for the first poll: idle pulses cover the radio's start.
        if not blind:
            self._resender = packet_source()
            session.feed(self._resender, sender)
            self._queue_file()

    def _begin_pass(self, packets: int) -> None:
        self._queued_packets += packets
        self._end = self._back_by_s = None

    def _queue_file(self) -> None:
        self._sender.send_file(self._path, self._packet_size, repeat=self._endless)
        self._begin_pass(self._file_packets)

    def _queue_lost(self, arrived: dict[str, Any]) -> None:
        size, ranges = self._packet_size, arrived["lost"]
        identity = {key: arrived[key] for key in _IDENTITY if arrived.get(key) is not None}
        lost = itertools.chain.from_iterable(range(start, stop, size) for start, stop in ranges)
        offsets = list(
            itertools.islice(lost, min(_MOST_PACKETS_RESENT, _MOST_BYTES_RESENT // size))
        )
        with self._path.open("rb") as file:
            for offset in offsets:
                file.seek(offset)
                data = file.read(size)
                if len(data) != min(size, self._size - offset):
                    raise RuntimeError(f"{str(self._path)!r} changed while it was being sent")
                self._resender.publish(data, offset=offset, **identity)
        self._begin_pass(len(offsets))

    def _made_samples(self) -> int:
        return self._sender.counts()["pulses"] * self._session.radio.waveform.period()

    def _pass_end(self) -> int | None:
        """A sample by which the pass is over; known once its last packet has left the queue."""
        made = self._sender.counts()["packets"]
        if self._end is None and not self._endless and made >= self._queued_packets:
            size = self._packet_size
            frame = self._sender.samples_for(min(self._size, size), size)
            self._end = self._made_samples() + frame
        return self._end

    def _pass_is_back(self) -> bool:
        end, now = self._pass_end(), self._session.seconds()
        if self._back_by_s is None and end is not None and self._session.sent() >= end:
            self._back_by_s = now + 2 * self._session.lead_time + _MARGIN_S
        return self._back_by_s is not None and now >= self._back_by_s

    def send_blind(self) -> None:
        """For a transmitter alone: sends the file, and ends a run that has no duration."""
        if not self._queued_packets:
            self._queue_file()
            self._start = self._made_samples()
        if end := self._pass_end():
            self._session.finish_at(end + round(_MARGIN_S * self._session.radio.samp_rate))

    def mend(self, assembler: file_assembler) -> bool:
        """Sends again what has not come back. True once the file is whole or given up."""
        if self._session.ended():
            return True
        if self._endless or assembler.complete:
            return not self._endless
        if self._fruitless >= _FRUITLESS_PASSES and not self._session.duration:
            return True
        if self._pass_is_back():
            report = assembler.report()
            gained = report["bytes_received"] > self._arrived_bytes
            self._fruitless = 0 if gained else self._fruitless + 1
            self._arrived_bytes = report["bytes_received"]
            if report["transfer_size"] == self._size:
                self._queue_lost(report)
            else:
                self._queue_file()
        return False

    def report(self) -> dict[str, int]:
        """The file's size."""
        return {"file_bytes": self._size, "file_packets": self._file_packets}

    def whole_file_sent(self) -> bool:
        """For a transmitter alone: whether the radio has aired at least one pass."""
        end = self._start + self._pass_samples
        return self._queued_packets > 0 and self._session.aired() >= end

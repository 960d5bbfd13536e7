"""When a file goes on the air, what is sent again, and when the run has done its job."""

import itertools
import math
from pathlib import Path

import pmt
from gnuradio import gr, radcom

from . import link_options
from .radio_session import Session
from .settings import Settings

# Without a duration, a file is given up after this many passes in a row that add nothing.
_FRUITLESS_PASSES = 3
# For the last frame to get through the radio, and through the receiver.
_MARGIN_S = 0.2
# Sent again in one pass; well within the transmitter's queue.
_MOST_PACKETS_RESENT, _MOST_BYTES_RESENT = 4096, 1 << 22
_PDUS = pmt.intern("pdus")


class Transfer:
    """A transmitter and its file. Call send_blind() or mend() at each poll."""

    def __init__(self, settings: Settings, session: Session, path: Path) -> None:
        self.transmitter = link_options.make_transmitter(settings, amplitude=settings.amplitude)
        self._settings, self._session, self._path = settings, session, path
        self._size = path.stat().st_size
        self._file_packets = max(1, math.ceil(self._size / settings.packet_size))
        self._queued_packets = 0
        self._start = 0
        self._end: int | None = None
        self._back_by_s: float | None = None
        self._arrived_bytes = self._fruitless = 0
        # A transmitter alone cannot know what arrived, so it fills the time it is given.
        self._endless = settings.repeat or (settings.mode == "tx" and bool(settings.duration))
        # Sent blind, the file waits for the first poll: idle pulses cover the radio's start.
        if settings.mode != "tx":
            self._resender = gr.basic_block("resender", None, None)
            self._resender.message_port_register_out(_PDUS)
            session.top_block.msg_connect(self._resender, "pdus", self.transmitter, "pdus")
            self._queue_file()

    def _begin_pass(self, packets: int) -> None:
        self._queued_packets += packets
        self._end = self._back_by_s = None

    def _queue_file(self) -> None:
        self.transmitter.send_file(self._path, self._settings.packet_size, repeat=self._endless)
        self._begin_pass(self._file_packets)

    def _queue_ranges(self, ranges: list[tuple[int, int]], transfer_id: int) -> None:
        size = self._settings.packet_size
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
                fields = {"offset": offset, "transfer_size": self._size, "transfer_id": transfer_id}
                pdu = pmt.cons(pmt.to_pmt(fields), pmt.init_u8vector(len(data), list(data)))
                self._resender.message_port_pub(_PDUS, pdu)
        self._begin_pass(len(offsets))

    def _made_samples(self) -> int:
        return self.transmitter.counts()["pulses"] * self._settings.period()

    def _pass_end(self) -> int | None:
        """A sample by which the pass is over; known once its last packet has left the queue."""
        made = self.transmitter.counts()["packets"]
        if self._end is None and not self._endless and made >= self._queued_packets:
            size = self._settings.packet_size
            frame = self.transmitter.samples_for(min(self._size, size), size)
            self._end = self._made_samples() + frame
        return self._end

    def _pass_is_back(self) -> bool:
        end, now = self._pass_end(), self._session.seconds()
        if self._back_by_s is None and end is not None and self._session.sent() >= end:
            self._back_by_s = now + 2 * self._settings.lead_time + _MARGIN_S
        return self._back_by_s is not None and now >= self._back_by_s

    def send_blind(self) -> None:
        """For a transmitter alone: sends the file, and ends a run that has no duration."""
        if not self._queued_packets:
            self._queue_file()
            self._start = self._made_samples()
        if end := self._pass_end():
            self._session.finish_at(end + round(_MARGIN_S * self._settings.samp_rate))

    def mend(self, assembler: radcom.file_assembler) -> bool:
        """Sends again what has not come back. True once the file is whole or given up."""
        if self._session.ended():
            # A block with no input runs until it is told to end, and the flowgraph with it.
            done = pmt.cons(pmt.intern("done"), pmt.from_long(1))
            self._resender.to_basic_block()._post(pmt.intern("system"), done)
            return True
        if self._endless or assembler.complete:
            return not self._endless
        if self._fruitless >= _FRUITLESS_PASSES and not self._settings.duration:
            return True
        if self._pass_is_back():
            report = assembler.report()
            gained = report["bytes_received"] > self._arrived_bytes
            self._fruitless = 0 if gained else self._fruitless + 1
            self._arrived_bytes = report["bytes_received"]
            if report["transfer_size"] == self._size:
                self._queue_ranges(report["lost"], report["transfer_id"])
            else:
                self._queue_file()
        return False

    def report(self) -> dict[str, int]:
        """The file's size, and what the transmitter made of it."""
        counts = self.transmitter.counts()
        return {
            "file_bytes": self._size,
            "file_packets": self._file_packets,
            "packets": counts["packets"],
            "pulses": counts["pulses"],
        }

    def whole_file_sent(self) -> bool:
        """For a transmitter alone: whether the radio has taken at least one pass."""
        samples = self.transmitter.samples_for(self._size, self._settings.packet_size)
        return self._queued_packets > 0 and self._session.sent() >= self._start + samples

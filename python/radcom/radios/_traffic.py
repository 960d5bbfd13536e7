"""What a one-way link carries: a file, or datagrams."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._limits import whole
from .._link.file_assembler import file_assembler
from .._link.settings import RANGES as LINK_RANGES
from .._waveform import Waveform
from ._packets import udp_sink, udp_source
from ._parts import Part, Report, Results
from ._schedule import Schedule
from ._transfer import Transfer

Address = int | tuple[str, int]

_MESSAGE = b"One pulse, two jobs: these words were carried by the pulses of a radar.\n"
# A live stream is better dropped than late: it may queue for this long, or one largest datagram.
_STREAM_QUEUE_S, _LEAST_QUEUE_BYTES = 2.0, 1 << 17


def port_and_host(address: Address) -> tuple[Any, ...]:
    return tuple(reversed(address)) if isinstance(address, tuple | list) else (address,)


def stream_queue_bytes(
    waveform: Waveform, seconds: float = _STREAM_QUEUE_S, least: int = _LEAST_QUEUE_BYTES
) -> int:
    """A queue that holds about so many seconds of the link."""
    bytes_per_s = waveform.bits_per_pulse / 8 * waveform.rate() / waveform.period()
    return max(int(seconds * bytes_per_s), least)


@dataclass(frozen=True)
class Load:
    """The user's choice of traffic, as Transceiver's arguments of the same names."""

    input: Path | None
    repeat: bool
    packet_size: int
    transfer_id: int | None
    max_missing: int
    udp_in: Address | None
    udp_out: Address | None
    tun: str | None
    address: str | None

    def __post_init__(self) -> None:
        others = "udp_in or udp_out" if self.tun is None else "tun"
        for name in ("input", "repeat"):
            if self.is_stream and getattr(self, name):
                raise ValueError(f"{name} is for a file, and has no use with {others}")
        if self.address is not None and self.tun is None:
            raise ValueError("address is that of an interface: give tun")

    @property
    def is_stream(self) -> bool:
        return any(end is not None for end in (self.udp_in, self.udp_out, self.tun))

    def queue(self, waveform: Waveform) -> dict[str, int]:
        """The transmitter's keyword that bounds its queue, where the default does not suit."""
        return {"queue_bytes": stream_queue_bytes(waveform)} if self.is_stream else {}

    def file(self, results: Results) -> Path:
        """The file to send, by default a short message."""
        if self.input is not None:
            return self.input
        path = Path(results.cleanup.enter_context(tempfile.TemporaryDirectory())) / "message"
        path.write_bytes(_MESSAGE)
        return path


class FileTraffic(Part):
    """Sends a file, by default a short message, and writes the one that is heard."""

    def __init__(self, schedule: Schedule, load: Load) -> None:
        session, results = schedule.session, schedule.results
        self._schedule, self._is_message = schedule, load.input is None
        self._transfer: Transfer | None = None
        self._assembler: file_assembler | None = None
        if schedule.heard:
            limits = load.transfer_id, load.max_missing
            self._assembler = file_assembler(results.received, *limits, False)
            results.cleanup.callback(self._assembler.discard)
            session.top_block.msg_connect(schedule.listen(), "pdus", self._assembler, "pdus")
        if schedule.sender:
            path = load.file(results)
            size = whole("packet_size", load.packet_size, *LINK_RANGES["packet_size"])
            self._transfer = Transfer(session, schedule.sender, path, size, load.repeat)

    def advance(self) -> bool:
        if self._assembler:
            mending = self._transfer
            return mending.mend(self._assembler) if mending else self._assembler.complete
        if self._transfer:
            self._transfer.send_blind()
        return False  # a transmitter alone ends its run by itself, at a sample

    def close(self, report: Report) -> str | None:
        if self._transfer:
            report["transmitter"] = self._transfer.report() | report["transmitter"]
        if self._assembler is None:
            sent = self._transfer and self._transfer.whole_file_sent()
            if sent:  # the count errs on the low side
                counts = report["transmitter"]
                counts["packets"] = max(counts["packets"], counts["file_packets"])
            return None if sent else "the run ended before the whole file was sent"
        link = self._assembler.close() | {"receiver": self._schedule.listen().counts()}
        report["link"] = link
        if not link["packets"]:  # an earlier run's file would pass for this one's
            self._schedule.results.received.unlink(missing_ok=True)
        # A radar with well isolated antennas need not hear its own built-in message.
        excused = (self._transfer and self._is_message) or not self._schedule.needs_whole_file
        return None if link["whole"] or excused else "the file did not arrive whole"


class DatagramTraffic(Part):
    """Sends the datagrams that arrive at `udp_in`, and passes what is heard on to `udp_out`."""

    def __init__(self, schedule: Schedule, load: Load) -> None:
        session, cleanup = schedule.session, schedule.results.cleanup
        self._schedule = schedule
        self._blocks: dict[str, udp_source | udp_sink] = {}
        if load.udp_out is not None:
            sink = self._blocks["udp_out"] = udp_sink(*port_and_host(load.udp_out))
            cleanup.callback(sink.close)
            session.top_block.msg_connect(schedule.listen(), "pdus", sink, "pdus")
        else:  # nobody wants the sender's own datagrams back
            session.discard(schedule.heard)
        if load.udp_in is not None:
            source = self._blocks["udp_in"] = udp_source(*port_and_host(load.udp_in))
            cleanup.callback(source.close)
            session.feed(source, schedule.sender)

    def advance(self) -> bool:
        return False

    def status(self) -> Report:
        counts: Report = {name: block.counts() for name, block in self._blocks.items()}
        if self._schedule.sender and "udp_in" in counts:
            taken, sent = counts["udp_in"], self._schedule.sender.counts()
            taken["full_queue"] = sent["full_queue"]
            taken["waiting"] = max(taken["datagrams"] - sent["full_queue"] - sent["packets"], 0)
            taken["dropped"] = taken["empty"] + taken["socket_drops"] + taken["full_queue"]
        return counts

    def close(self, report: Report) -> str | None:
        report |= self.status()
        if self._schedule.sender and "udp_in" in report:  # begun, but still in the radio's queue
            begun = self._schedule.sender.counts()["packets"]
            report["udp_in"]["waiting"] += begun - report["transmitter"]["packets"]
        if "udp_out" in report:
            report["udp_out"]["receiver"] = self._schedule.listen().counts()
        return None


def one_way_traffic(schedule: Schedule, load: Load) -> Part:
    """The traffic that the user chose, connected to the schedule's link."""
    return (DatagramTraffic if load.is_stream else FileTraffic)(schedule, load)

"""A file each way over a Connection. docs/frame-format.md has the messages.

After each pairing a station offers its file, and the other answers with how much of it it has. So a
transfer goes on where an outage left it, and starts again for a station that has restarted.
"""

from __future__ import annotations

import contextlib
import enum
import hashlib
import struct
from pathlib import Path
from typing import IO, Any

from ..files import blaming
from .connection import Connection, Packet
from .station_frame import LARGEST_PACKET, Kind

_HEAD = struct.Struct(">BQ8s")
_PIECE_BYTES = 1 << 20
# Whole fragments to a part: its first byte is then a small share, and its loss in an outage too.
_FRAGMENTS_PER_PART = 8


class _Message(enum.IntEnum):
    OFFER = 0
    HAVE = 1
    PART = 2
    REFUSAL = 3


def _new_digest() -> Any:
    return hashlib.blake2b(digest_size=8)


def _packet(message: _Message, count: int, check: bytes) -> Packet:
    return Packet(Kind.FILE, _HEAD.pack(message, count, check))


def refuse(connection: Connection, data: bytes) -> None:
    """The answer of a station that takes no files."""
    if data[0] == _Message.OFFER and len(data) == _HEAD.size and connection.has_room:
        connection.queue(_packet(_Message.REFUSAL, *_HEAD.unpack(data)[1:]))


class _Outgoing:
    def __init__(self, path: Path, part_size: int) -> None:
        self._path, self._part_size = path, part_size
        digest = _new_digest()
        with path.open("rb") as file:
            while piece := file.read(_PIECE_BYTES):
                digest.update(piece)
            self.size, self.check = file.tell(), digest.digest()
        self.confirmed = False
        self.failure: str | None = None
        self.next: int | None = None  # unknown until the peer has answered the offer

    def answered(self, count: int) -> None:
        self.confirmed = count == self.size
        if not self.confirmed and self.next is not None:
            self.failure = f"{str(self._path)!r} failed the other station's check: has it changed?"
        self.next = min(count, self.size)

    def part(self) -> Packet | None:
        if self.next is None or self.next == self.size or self.failure:
            return None
        wanted = min(self._part_size, self.size - self.next)
        with self._path.open("rb", buffering=0) as file:
            file.seek(self.next)
            data = file.read(wanted)
        if len(data) < wanted:
            self.failure = f"{str(self._path)!r} changed while it was being sent"
            return None
        self.next += wanted
        return Packet(Kind.FILE, bytes([_Message.PART]) + data)


class _Incoming:
    """Grows as NAME.incomplete, and takes its name once it has passed the check."""

    def __init__(self, path: Path, size: int, check: bytes) -> None:
        self._path, self.size, self.check = path, size, check
        self._partial = incomplete(path)
        self._digest = _new_digest()
        self._file: IO[bytes] = self._partial.open("wb")
        self.count, self.verified = 0, False

    def write(self, data: bytes) -> None:
        data = data[: self.size - self.count]
        with blaming(self._path):
            self._file.write(data)
            self._file.flush()  # it is about to be acknowledged
            self._digest.update(data)
            self.count += len(data)
            if self.count == self.size and self._digest.digest() == self.check:
                self._file.close()
                self._partial.replace(self._path)
                self.verified = True

    def close(self) -> None:
        with contextlib.suppress(OSError):  # only what failed in write() is left to flush
            self._file.close()


def incomplete(path: Path) -> Path:
    """Where a file is while it arrives, and where it stays if the run ends first."""
    return path.with_name(path.name + ".incomplete")


class FileExchange:
    """Sends the file `source`, and writes the peer's to `target`."""

    def __init__(self, source: Path, target: Path, fragment_size: int) -> None:
        part_size = min(max(_FRAGMENTS_PER_PART * fragment_size, 256), LARGEST_PACKET) - 1
        self._out, self._target = _Outgoing(source, part_size), target
        self._in: _Incoming | None = None
        self._pairing = 0
        self._answer_due = self._offered = False
        self.wrote_target = False

    @property
    def done(self) -> bool:
        """Whether both files have arrived whole."""
        return self._out.confirmed and self.received and not self._answer_due

    @property
    def confirmed(self) -> bool:
        return self._out.confirmed

    @property
    def received(self) -> bool:
        return bool(self._in and self._in.verified)

    @property
    def failure(self) -> str | None:
        """Why the file will never be confirmed, if it will not."""
        return self._out.failure

    def _notice_pairing(self, connection: Connection) -> None:
        if connection.pairing != self._pairing:
            self._pairing, self._out.next = connection.pairing, None
            self._answer_due = self._offered = False
            if connection.pairing:
                connection.queue(_packet(_Message.OFFER, self._out.size, self._out.check))

    def feed(self, connection: Connection) -> None:
        """Queues as much as there is room for."""
        self._notice_pairing(connection)
        if self._answer_due and self._in and connection.has_room:
            connection.queue(_packet(_Message.HAVE, self._in.count, self._in.check))
            self._answer_due = False
        while connection.has_room and (part := self._out.part()):
            connection.queue(part)

    def take(self, connection: Connection, data: bytes) -> None:
        """A packet of the peer's. One that makes no sense is passed over."""
        self._notice_pairing(connection)
        if data[0] == _Message.PART:
            self._take_part(data[1:])
        elif len(data) == _HEAD.size:
            message, count, check = _HEAD.unpack(data)
            if message == _Message.OFFER:
                self._take_offer(count, check)
            elif message == _Message.HAVE and check == self._out.check:
                self._out.answered(count)
            elif message == _Message.REFUSAL and check == self._out.check:
                self._out.failure = "the other station takes no file: it carries datagrams or IP"

    def _take_offer(self, size: int, check: bytes) -> None:
        self._answer_due = self._offered = True
        if not (self._in and (self._in.size, self._in.check) == (size, check)):
            self._begin(size, check)
            self._take_part(b"")

    def _begin(self, size: int, check: bytes) -> _Incoming:
        self.close()
        self._in = _Incoming(self._target, size, check)
        return self._in

    def _take_part(self, data: bytes) -> None:
        file = self._in
        if not (file and self._offered) or file.verified:
            return
        file.write(data)
        self.wrote_target |= file.verified
        if file.count == file.size:
            self._answer_due = file.verified or file.size > 0
            if not file.verified:
                self._begin(file.size, file.check)
                self._offered = False

    def close(self) -> None:
        if self._in:
            self._in.close()

    def report(self) -> dict[str, Any]:
        """`received_size` is None until the peer has offered a file."""
        return {
            "sent_size": self._out.size,
            "confirmed": self.confirmed,
            "received_size": self._in.size if self._in else None,
            "received_bytes": self._in.count if self._in else 0,
            "received_whole": self.received,
        }

"""One transfer on its way into a file: which packets to believe, and where they go."""

from __future__ import annotations

import enum
import hashlib
from dataclasses import dataclass

from .assembly import FileAssembly, PipeAssembly
from .ranges import ByteRanges

_MISSING_PER_BYTE_RECEIVED = 16
_PAGE_BYTES = 4096  # the least that a write takes of a disk
_PIECE_BYTES = 1 << 20


@dataclass(frozen=True)
class Transfer:
    """What tells transfers apart. A stream has no size, and only frame format 2 has the check."""

    id: int
    size: int | None
    check: int | None


class Fate(enum.Enum):
    """What became of a packet, by the name of its count."""

    KEPT = "packets"
    REPEAT = "repeats"
    TOO_FAR = "beyond_limit"
    CONFLICT = "conflicts"


class TransferFile:
    """`received` and all offsets are the transfer's. The file begins at its byte `origin`."""

    def __init__(self, transfer: Transfer, output: FileAssembly, max_missing: int) -> None:
        self.transfer, self._output, self._max_missing = transfer, output, max_missing
        self.received, self._pages = ByteRanges(), ByteRanges()
        self.origin = self._leapt_to = 0
        self.verified: bool | None = None
        self._far_offset: int | None = None
        self._last_offset = -1
        # What has been filled in since the sender last went back. None during its first pass.
        self._this_pass: ByteRanges | None = None
        self._contested = False

    @property
    def complete(self) -> bool:
        return self.received.total == self.transfer.size and self.verified is not False

    @property
    def end(self) -> int:
        return self.received.end if self.transfer.size is None else self.transfer.size

    @property
    def file_size(self) -> int:
        return (
            max(min(self.end, self._leapt_to + self._allowance()), self.received.end) - self.origin
        )

    def _allowance(self) -> int:
        return self._max_missing + _MISSING_PER_BYTE_RECEIVED * self.received.total

    def take(self, offset: int, data: bytes) -> Fate:
        if self._contested:
            return Fate.CONFLICT
        if offset <= self._last_offset:
            self._this_pass = ByteRanges()
            self._settle()
        first, self._last_offset = self._last_offset < 0, offset
        gaps = self.received.gaps(offset, offset + len(data))
        if self.transfer.size is not None and not self._agrees(offset, data, gaps):
            self._withdraw_this_pass()
            return Fate.CONFLICT
        streaming = self.transfer.size is None and isinstance(self._output, PipeAssembly)
        if not first and (not gaps or (streaming and offset < self.received.end)):
            return Fate.REPEAT
        if not self._makes_room(offset, first):
            return Fate.TOO_FAR
        if data:
            self._store(offset, data, gaps)
        if self.received.total == self.transfer.size and self.transfer.check is not None:
            self.verified = self._digest() == self.transfer.check
        return Fate.KEPT

    def _agrees(self, offset: int, data: bytes, gaps: list[tuple[int, int]]) -> bool:
        """Whether the packet says the same as what is there already, where something is."""
        if gaps == [(offset, offset + len(data))] or offset < self.origin:
            return True
        stored = bytearray(self._output.read(offset - self.origin, len(data)))
        for start, stop in gaps:
            stored[start - offset : stop - offset] = data[start - offset : stop - offset]
        return stored == data

    def _withdraw_this_pass(self) -> None:
        """Another file has the same id and size, so the gaps just filled may hold its bytes."""
        self._contested = True
        for start, stop in self._this_pass.runs() if self._this_pass and not self.verified else []:
            self.received.remove(start, stop)
            for at in range(start, stop, _PIECE_BYTES):
                self._output.write(at - self.origin, bytes(min(_PIECE_BYTES, stop - at)))

    def _makes_room(self, offset: int, first: bool) -> bool:
        """Whether the packet can be kept without letting forged headers fill the disk."""
        allowance = self._allowance()
        if offset < self.origin or _PAGE_BYTES * (self._pages.total - 1) > allowance:
            return False
        if offset <= self._leapt_to + allowance:
            return True
        # A receiver that joins late, or comes back after a long silence, hears a run of packets.
        earlier, self._far_offset = self._far_offset, offset
        if not (first or (earlier is not None and 0 < offset - earlier <= allowance)):
            return False
        if not self._output.holds_hole(offset - self.origin):
            if not first:
                return False
            self.origin = offset
        self._leapt_to = offset
        return True

    def _store(self, offset: int, data: bytes, gaps: list[tuple[int, int]]) -> None:
        stop = offset + len(data)
        self.received.add(offset, stop)
        if self.transfer.size is None and isinstance(self._output, PipeAssembly):
            self._output.pass_on(offset - self.origin, data)  # a stream's gaps never fill
            return
        self._output.write(offset - self.origin, data)
        self._pages.add(offset // _PAGE_BYTES, (stop - 1) // _PAGE_BYTES + 1)
        if self._this_pass is None:
            self._settle()
            return
        for gap in gaps:
            self._this_pass.add(*gap)

    def _settle(self) -> None:
        self._output.settle(self.received.first_gap(self.origin) - self.origin)

    def _digest(self) -> int:
        digest = hashlib.blake2b(digest_size=8)
        for start in range(0, self.end, _PIECE_BYTES):
            digest.update(self._output.read(start, min(_PIECE_BYTES, self.end - start)))
        return int.from_bytes(digest.digest(), "big")

"""One transfer on its way into a file: which packets to believe, and where they go."""

from __future__ import annotations

import enum
import hashlib
from dataclasses import dataclass, field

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


@dataclass
class _Pass:
    """What was heard between two times that the sender went back, and what of it was new."""

    heard: ByteRanges = field(default_factory=ByteRanges)
    filled: ByteRanges = field(default_factory=ByteRanges)


class TransferFile:
    """`received` and all offsets are the transfer's. The file begins at its byte `origin`."""

    def __init__(self, transfer: Transfer, output: FileAssembly, max_missing: int) -> None:
        self.transfer, self._output, self._max_missing = transfer, output, max_missing
        self.received, self._pages = ByteRanges(), ByteRanges()
        self.origin = self._leapt_to = 0
        self.verified: bool | None = None
        self._far_offset: int | None = None
        self._last_offset = -1
        self._passes = [_Pass()]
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
        if offset <= self._last_offset and self.transfer.size is not None:
            self._begin_pass()
        first, self._last_offset = self._last_offset < 0, offset
        gaps = self.received.gaps(offset, offset + len(data))
        if self.transfer.size is not None and not self._agrees(offset, data, gaps):
            self._withdraw_doubtful(offset, offset + len(data))
            return Fate.CONFLICT
        if data:
            self._passes[-1].heard.add(offset, offset + len(data))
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

    def _begin_pass(self) -> None:
        if len(self._passes) > 1 and not self._passes[-1].filled.total:
            self._passes.pop()
        self._passes.append(_Pass())
        self._settle()

    def _agrees(self, offset: int, data: bytes, gaps: list[tuple[int, int]]) -> bool:
        """Whether the packet says the same as what is there already, where something is."""
        if gaps == [(offset, offset + len(data))] or offset < self.origin:
            return True
        stored = bytearray(self._output.read(offset - self.origin, len(data)))
        for start, stop in gaps:
            stored[start - offset : stop - offset] = data[start - offset : stop - offset]
        return stored == data

    def _withdraw_doubtful(self, start: int, stop: int) -> None:
        """Another file has the same id and size, and differs here.

        A later pass is known to be of the first one's file only if both heard this place.
        """
        self._contested = True
        first, *later = self._passes
        for each in later:
            if self.verified or not (first.heard.gaps(start, stop) or each.heard.gaps(start, stop)):
                continue
            for low, high in each.filled.runs():
                self.received.remove(low, high)
                for at in range(low, high, _PIECE_BYTES):
                    self._output.write(at - self.origin, bytes(min(_PIECE_BYTES, high - at)))

    def _makes_room(self, offset: int, first: bool) -> bool:
        """Whether the packet can be kept without letting forged headers fill the disk."""
        allowance = self._allowance()
        if offset < self.origin or _PAGE_BYTES * (self._pages.total - 2) > allowance:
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
        for gap in gaps:
            self._passes[-1].filled.add(*gap)
        if len(self._passes) == 1:  # what later ones bring may yet be withdrawn
            self._settle()

    def _settle(self) -> None:
        self._output.settle(self.received.first_gap(self.origin) - self.origin)

    def _digest(self) -> int:
        digest = hashlib.blake2b(digest_size=8)
        for start in range(0, self.end, _PIECE_BYTES):
            digest.update(self._output.read(start, min(_PIECE_BYTES, self.end - start)))
        return int.from_bytes(digest.digest(), "big")

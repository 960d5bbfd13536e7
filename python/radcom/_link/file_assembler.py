"""From the receiver's packets back to a file."""

from __future__ import annotations

import collections
import os
from typing import Any

import pmt
from gnuradio import gr

from .._flowgraph import guarded, message_sink
from .._limits import whole
from .._storing import Storing
from ..files import PathLike
from .assembly import PipeAssembly, open_assembly
from .settings import DEFAULTS, RANGES
from .transfer_file import Fate, Transfer, TransferFile

_QUALITY = ("snr_db", "carrier_offset_hz", "clock_offset_ppm")
_NUMBERS = ("offset", "transfer_id", "transfer_size", "transfer_check")
_KEYS = {name: pmt.intern(name) for name in (*_NUMBERS, *_QUALITY)}
_ZERO = pmt.from_double(0.0)
_LISTED_RANGES = 20


def _number(metadata: Any, name: str) -> int | None:
    value = pmt.dict_ref(metadata, _KEYS[name], pmt.PMT_NIL)
    return None if pmt.is_null(value) else int(pmt.to_uint64(value))


class file_assembler(Storing, message_sink):
    """Writes each packet on the message port "pdus" at its own offset; lost ones stay zero.

    Args:
        path: the file to write. A pipe gets the bytes in order.
        transfer_id: the transfer to follow; by default the first that is heard. Others are counted.
        max_missing: the bytes that may be left as zeros. Headers cannot make it use more disk than
            this plus 16 times the bytes received.
        close_on_stop: if True, the file is in place whenever the flowgraph has stopped; if False,
            only after close().
    """

    def __init__(
        self,
        path: PathLike,
        transfer_id: int | None = None,
        max_missing: int = DEFAULTS["max_missing"],
        close_on_stop: bool = True,
    ) -> None:
        if transfer_id is not None:
            transfer_id = whole("transfer_id", transfer_id, *RANGES["transfer_id"])
        self._wanted = transfer_id
        self._max_missing = whole("max_missing", max_missing, *RANGES["max_missing"])
        self._close_on_stop = close_on_stop
        self._path = os.fspath(path)
        self._output = open_assembly(path)
        self._open = True
        self._closed = False
        self._begin()
        super().__init__(self._take, "pdus")

    def _begin(self) -> None:
        self._file: TransferFile | None = None
        self._counts = dict.fromkeys((*(fate.value for fate in Fate), "bad_pdus", "too_late"), 0)
        self._others: collections.Counter[int] = collections.Counter()
        self._quality_sums = dict.fromkeys(_QUALITY, 0.0)

    @property
    def complete(self) -> bool:
        """Whether every byte of a transfer of known size has arrived, and no check has failed."""
        return self._file is not None and self._file.complete

    def report(self) -> dict[str, Any]:
        """What has arrived so far. `lost` lists byte ranges as [start, stop).

        `whole` is `complete` for a file; a stream has no known end, and only must have no gap.
        `verified` is the result of frame format 2's check of the whole file, and else None.
        """
        file = self._file or TransferFile(Transfer(0, None, None), self._output, 0)
        packets, lost = self._counts["packets"], file.received.gaps(0, file.end)
        unbroken = packets > 0 and not lost and not self._counts["beyond_limit"]
        return {
            "complete": file.complete,
            "whole": unbroken if file.transfer.size is None else file.complete,
            "verified": file.verified,
            "transfer_id": file.transfer.id if packets else None,
            "transfer_size": file.transfer.size,
            "transfer_check": file.transfer.check,
            "bytes_received": file.received.total,
            "bytes_lost": file.end - file.received.total,
            "lost": lost,
            "file_offset": file.origin,
            "file_size": file.file_size,
            **self._counts,
            "other_transfers": dict(self._others),
            **{
                name: total / packets if packets else None
                for name, total in self._quality_sums.items()
            },
        }

    def close(self) -> dict[str, Any]:
        """Finish the file for good and return the report. With no packet, no file is written."""
        self._closed = True
        try:
            if self._open and self._file is not None:
                self._output.finish(self._file.file_size)
        finally:
            self.discard()
        return self.report()

    def discard(self) -> None:
        """Give up the file."""
        self._open = False
        self._output.discard()

    @guarded
    def start(self) -> bool:
        if not (self._open or self._closed):
            self._output, self._open = open_assembly(self._path), True
            self._begin()
        return super().start()

    def _store(self) -> None:
        if not self._open:
            return
        if self._file is not None:
            self._output.publish(self._file.file_size)
        elif not isinstance(self._output, PipeAssembly):
            self.discard()
        if complaint := self._complaint(self.report()):
            gr.logger("radcom").warn(f"{self._path}: {complaint}")

    def _resume(self) -> None:
        if self._open and not self._output.resume():
            self._begin()

    def _complaint(self, report: dict[str, Any]) -> str:
        if not report["packets"] and self._others:
            others = list(self._others)[:_LISTED_RANGES]
            return f"no packet of transfer {self._wanted} has arrived, only of {others}"
        if not report["packets"]:
            return (
                "no packet has arrived, so nothing is written; are the receiver's waveform, "
                "period and sample rate the sender's?"
            )
        if report["verified"] is False:
            return "every byte has arrived, but the check of the whole file fails"
        if report["lost"]:
            return (
                f"{report['bytes_lost']:,} bytes were lost and are zero, in the ranges "
                f"{report['lost'][:_LISTED_RANGES]}"
                + (
                    f"; it begins at byte {report['file_offset']:,}"
                    if report["file_offset"]
                    else ""
                )
            )
        return ""

    def _take(self, pdu: Any) -> None:
        if not self._open:
            if self._closed and not self._counts["too_late"]:
                gr.logger("radcom").warn(
                    f"{self._path} is closed; dropping the packets that follow"
                )
            self._counts["too_late"] += 1
            return
        try:
            metadata, data = pmt.car(pdu), bytes(pmt.u8vector_elements(pmt.cdr(pdu)))
            offset, transfer_id, size, check = (_number(metadata, name) for name in _NUMBERS)
            quality = [
                pmt.to_double(pmt.dict_ref(metadata, _KEYS[name], _ZERO)) for name in _QUALITY
            ]
        except (ValueError, TypeError, RuntimeError):
            self._counts["bad_pdus"] += 1
            return
        transfer = Transfer(transfer_id or 0, size, check)
        file = self._file or TransferFile(transfer, self._output, self._max_missing)
        if transfer != file.transfer or self._wanted not in (None, transfer.id):
            self._others[transfer.id] += 1
            return
        offset = file.received.end if offset is None else offset
        if size is not None and offset > size:
            self._counts["bad_pdus"] += 1
            return
        try:
            fate = file.take(offset, data if size is None else data[: size - offset])
        except OSError:
            self.discard()
            raise
        self._counts[fate.value] += 1
        if fate is Fate.KEPT:
            self._file = file
            for name, value in zip(_QUALITY, quality, strict=True):
                self._quality_sums[name] += value

"""From the receiver's packets back to a file."""

from __future__ import annotations

import collections
from typing import Any

import pmt
from gnuradio import gr

from .._flowgraph import guarded, message_sink
from .._limits import whole
from ..files import AtomicFile, PathLike, blaming
from .ranges import ByteRanges

DEFAULT_MAX_MISSING = 1 << 24
_MISSING_PER_BYTE_RECEIVED = 16
_QUALITY = ("snr_db", "carrier_offset_hz", "clock_offset_ppm")
_KEYS = {name: pmt.intern(name) for name in ("offset", "transfer_id", "transfer_size", *_QUALITY)}
_ZERO = pmt.from_double(0.0)


def _number(metadata: Any, name: str) -> int | None:
    value = pmt.dict_ref(metadata, _KEYS[name], pmt.PMT_NIL)
    return None if pmt.is_null(value) else int(pmt.to_uint64(value))


class file_assembler(message_sink):
    """Writes each packet on the message port "pdus" at its own offset; lost ones stay zero.

    It follows the transfer `transfer_id`, by default the first that it hears, and counts the
    others. Headers cannot make the file larger than `max_missing` plus 16 times the bytes received.
    The file gets its name when the flowgraph stops or, without `close_on_stop`, at close().
    """

    def __init__(
        self,
        path: PathLike,
        transfer_id: int | None = None,
        max_missing: int = DEFAULT_MAX_MISSING,
        close_on_stop: bool = True,
    ) -> None:
        self._wanted = None if transfer_id is None else whole("transfer_id", transfer_id, 0, 0xFFFF)
        self._max_missing = whole("max_missing", max_missing, 0, 1 << 40)
        self._close_on_stop = close_on_stop
        self._output = AtomicFile(path)
        self._position = 0
        self._transfer: tuple[int, int | None] | None = None
        self._received = ByteRanges()
        self._counts = dict.fromkeys(("packets", "repeats", "beyond_limit", "bad_pdus"), 0)
        self._others: collections.Counter[int] = collections.Counter()
        self._quality_sums = dict.fromkeys(_QUALITY, 0.0)
        self._closed = False
        super().__init__(self._take, "pdus")

    @property
    def complete(self) -> bool:
        """Whether every byte of a transfer of known size has arrived."""
        return self._transfer is not None and self._received.total == self._transfer[1]

    def report(self) -> dict[str, Any]:
        """What has arrived so far. `lost` lists byte ranges as [start, stop)."""
        transfer_id, size = self._transfer or (None, None)
        end = self._received.end if size is None else size
        packets = self._counts["packets"]
        return {
            "complete": self.complete,
            "transfer_id": transfer_id,
            "transfer_size": size,
            "bytes_received": self._received.total,
            "bytes_lost": end - self._received.total,
            "lost": self._received.gaps(0, end),
            "file_size": min(end, self._size_limit()),
            **self._counts,
            "other_transfers": dict(self._others),
            **{
                name: total / packets if packets else None
                for name, total in self._quality_sums.items()
            },
        }

    def close(self) -> dict[str, Any]:
        """Finish the file and return the report. With no packet, no file is written."""
        report = self.report()
        if not self._closed and self._transfer is not None:
            if report["file_size"] > self._received.end:
                self._write(report["file_size"] - 1, b"\0")
            self._output.commit()
        self._closed = True
        self._output.discard()
        return report

    @guarded
    def stop(self) -> bool:
        super().stop()
        if self._close_on_stop:
            report = self.close()
            if report["lost"]:
                gr.logger("radcom").warn(
                    f"{self._output.path}: {report['bytes_lost']} bytes were lost and are zero, "
                    f"in the ranges {report['lost'][:20]}"
                )
        return True

    def _size_limit(self) -> int:
        return self._max_missing + _MISSING_PER_BYTE_RECEIVED * self._received.total

    def _write(self, offset: int, data: bytes) -> None:
        try:
            with blaming(self._output.path):
                if offset != self._position:
                    self._output.file.seek(offset)
                self._output.file.write(data)
        except OSError:
            self._closed = True
            self._output.discard()
            raise
        self._position = offset + len(data)

    def _take(self, pdu: Any) -> None:
        if self._closed:
            return
        try:
            metadata, data = pmt.car(pdu), bytes(pmt.u8vector_elements(pmt.cdr(pdu)))
            offset, size = _number(metadata, "offset"), _number(metadata, "transfer_size")
            transfer = (_number(metadata, "transfer_id") or 0, size)
            quality = [
                pmt.to_double(pmt.dict_ref(metadata, _KEYS[name], _ZERO)) for name in _QUALITY
            ]
        except (ValueError, TypeError, RuntimeError):
            self._counts["bad_pdus"] += 1
            return
        offset = self._received.end if offset is None else offset
        if size is not None:
            data = data[: max(size - offset, 0)]

        if self._transfer not in (None, transfer) or self._wanted not in (None, transfer[0]):
            self._others[transfer[0]] += 1
        elif offset > self._size_limit():
            self._counts["beyond_limit"] += 1
        elif self._transfer is not None and not self._received.gaps(offset, offset + len(data)):
            self._counts["repeats"] += 1
        else:
            self._transfer = transfer
            if data:
                self._write(offset, data)
                self._received.add(offset, offset + len(data))
            self._counts["packets"] += 1
            for name, value in zip(_QUALITY, quality, strict=True):
                self._quality_sums[name] += value

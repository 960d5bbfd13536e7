"""Files that grow by rows, and are made whole whenever the flowgraph rests."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..files import AtomicFile, blaming
from .results import Table


class GrowingFile:
    """A header, which is known only with the first rows, and then rows."""

    def __init__(self, path: Path) -> None:
        self.output = AtomicFile(path)
        self.rows = 0

    def _write(self, content: Any) -> None:
        with blaming(self.output.path):
            self.output.file.write(content)

    def complete(self) -> None:
        """Make it whole, ready to be published."""
        self.output.flush()

    def resume(self) -> bool:
        """Go on after publishing. False if the file has gone, and a new one has been begun."""
        kept = self.output.resume()
        self.rows *= kept
        return kept


class CsvFile(GrowingFile):
    """Tables one after another. With none, it has the columns of `empty`."""

    def __init__(self, path: Path, empty: np.dtype[np.void]) -> None:
        super().__init__(path)
        self._kind = empty
        self._headed = False

    def append(self, table: Table) -> None:
        if self._headed and table.dtype != self._kind:
            if self.rows:
                raise ValueError("tables with and without angles cannot go in one file")
            self.output.file.seek(0)
            self.output.file.truncate()
            self._headed = False
        lines = [",".join(f"{cell:.12g}" for cell in row) for row in table.tolist()]
        if not self._headed:
            lines.insert(0, ",".join(table.dtype.names or ()))
        self._write("".join(line + "\n" for line in lines).encode())
        self._kind, self._headed = table.dtype, True
        self.rows += len(table)

    def complete(self) -> None:
        self.append(np.empty(0, self._kind))
        super().complete()

    def resume(self) -> bool:
        self._headed = super().resume()
        return self._headed


class NpyFile(GrowingFile):
    """Arrays joined along their first axis. With none, it has the shape of `empty`."""

    def __init__(self, path: Path, empty: NDArray[Any], header_bytes: int) -> None:
        super().__init__(path)
        self._kind = empty.dtype, empty.shape[1:]
        self._header_bytes = header_bytes
        self._write(bytes(header_bytes))

    def append(self, rows: NDArray[Any]) -> None:
        if self.rows and (rows.dtype, rows.shape[1:]) != self._kind:
            raise ValueError("maps of different sizes cannot go in one file")
        self._kind = rows.dtype, rows.shape[1:]
        self._write(rows.data)
        self.rows += len(rows)

    def complete(self) -> None:
        dtype, shape = self._kind
        fields = {
            "descr": dtype.descr if dtype.names else dtype.str,
            "fortran_order": False,
            "shape": (self.rows, *shape),
        }
        text = repr(fields).ljust(self._header_bytes - 11) + "\n"
        with blaming(self.output.path):
            self.output.file.seek(0)
            self._write(b"\x93NUMPY\x01\x00" + struct.pack("<H", len(text)) + text.encode())
            self.output.file.seek(0, 2)
        super().complete()

    def resume(self) -> bool:
        kept = super().resume()
        if not kept:
            self._write(bytes(self._header_bytes))
        return kept

"""Where the pieces of a transfer are put: a file with holes, or a pipe that takes them in order."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from typing import IO

from ..files import AtomicFile, PathLike, blaming, is_stream

_PIECE_BYTES = 1 << 20


class FileAssembly:
    """Bytes by offset. What was never written reads as zeros."""

    def __init__(self, output: AtomicFile) -> None:
        self._output = output
        self.path = output.path

    @property
    def _file(self) -> IO[bytes]:
        return self._output.file

    def write(self, offset: int, data: bytes) -> None:
        with blaming(self.path):
            while data:
                count = os.pwrite(self._file.fileno(), data, offset)
                offset, data = offset + count, data[count:]

    def read(self, offset: int, count: int) -> bytes:
        with blaming(self.path):
            return os.pread(self._file.fileno(), count, offset).ljust(count, b"\0")

    def settle(self, stop: int) -> None:
        """Take note that the bytes before `stop` will not change."""

    def holds_hole(self, size: int) -> bool:
        """Whether a hole of this size takes no room, and could be filled."""
        folder = os.path.dirname(os.path.realpath(self.path))
        with blaming(self.path), tempfile.TemporaryFile(dir=folder) as probe:
            probe.truncate(_PIECE_BYTES)
            sparse = 512 * os.fstat(probe.fileno()).st_blocks < _PIECE_BYTES // 2
        return sparse and size <= shutil.disk_usage(folder).free

    def publish(self, size: int) -> None:
        with blaming(self.path):
            self._file.truncate(size)
        self._output.publish()

    def resume(self) -> bool:
        """Take the published file back. False if it is gone, and an empty one stands in."""
        return self._output.resume()

    def finish(self, size: int) -> None:
        if not self._file.closed:
            self.publish(size)

    def discard(self) -> None:
        self._output.discard()


class PipeAssembly(FileAssembly):
    """Bytes go out once all before them are settled, and wait in a temporary file until then."""

    def __init__(self, output: AtomicFile) -> None:
        super().__init__(output)
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        self._sent = 0

    @property
    def _file(self) -> IO[bytes]:
        return self._spool

    def pass_on(self, offset: int, data: bytes) -> None:
        """Send bytes that need not be kept, after zeros for any that are missing."""
        self.settle(offset)
        self._send(data[self._sent - offset :])

    def _send(self, data: bytes) -> None:
        with blaming(self.path):
            self._output.file.write(data)
            self._output.file.flush()
        self._sent += len(data)

    def settle(self, stop: int) -> None:
        while self._sent < stop:
            self._send(self.read(self._sent, min(stop - self._sent, _PIECE_BYTES)))

    def holds_hole(self, size: int) -> bool:
        return False

    def publish(self, size: int) -> None:
        # Zeros cannot be taken back if the flowgraph was only locked, so they wait for the end.
        atexit.unregister(self.finish)
        if self._sent < size:
            atexit.register(self.finish, size)

    def finish(self, size: int) -> None:
        try:
            if not self._file.closed:
                self.settle(size)
                self._output.commit()
        finally:
            self.discard()

    def discard(self) -> None:
        atexit.unregister(self.finish)
        self._spool.close()
        super().discard()


def open_assembly(path: PathLike) -> FileAssembly:
    if is_stream(path):
        return PipeAssembly(AtomicFile(path))
    return FileAssembly(AtomicFile(path, "w+b"))

"""The bytes of a recording by offset, in a file, compressed or from a pipe."""

import lzma
import os
import select
import threading
import time
import weakref
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

_PIECE_BYTES = 1 << 20
# What the decompressors raise on bad input. RuntimeError is a zip's password or unknown method.
_DAMAGE = (OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, MemoryError)


class Content:
    """A run of bytes. `name` is what its file or archive member is called."""

    name: str
    pipe: "Pipe | None" = None

    @property
    def size(self) -> int:
        """The bytes that are there; of a pipe, those that have arrived."""
        raise NotImplementedError

    def readinto(self, offset: int, target: memoryview) -> int:
        """Fill `target`, as far as there are bytes, and return their number."""
        raise NotImplementedError

    def read(self, offset: int, count: int) -> bytes:
        buffer = bytearray(count)
        return bytes(buffer[: self.readinto(offset, memoryview(buffer))])


class File(Content):
    """A regular file, which is open only during a read."""

    def __init__(self, path: Path) -> None:
        self.name, self.path = path.name, path.absolute()
        path.open("rb").close()

    @property
    def size(self) -> int:
        return self.path.stat().st_size

    def readinto(self, offset: int, target: memoryview) -> int:
        with self.path.open("rb") as file:
            if offset >= os.fstat(file.fileno()).st_size:
                return 0
            file.seek(offset)
            return file.readinto(target)


class Part(Content):
    """A member of an uncompressed archive."""

    def __init__(self, whole: Content, name: str, offset: int, stated_size: int) -> None:
        self.name, self.stated_size = name, stated_size
        self._whole, self._offset = whole, offset

    @property
    def size(self) -> int:
        return max(min(self._whole.size - self._offset, self.stated_size), 0)

    def readinto(self, offset: int, target: memoryview) -> int:
        room = max(self.stated_size - offset, 0)
        return self._whole.readinto(self._offset + offset, target[:room]) if room else 0


class _Sequence(Content):
    """Bytes that come in order. The last read's are held, so that the next may overlap it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.ended = False
        self._start = 0
        self._held = bytearray()
        self._lock = threading.Lock()

    @property
    def _end(self) -> int:
        return self._start + len(self._held)

    def _next(self) -> bytes:
        raise NotImplementedError

    def _rewind(self) -> None:
        raise NotImplementedError

    def _extend(self) -> None:
        piece = self._next()
        self._held += piece
        self.ended = not piece

    def _forget(self, before: int) -> None:
        count = max(min(before, self._end) - self._start, 0)
        del self._held[:count]
        self._start += count

    def readinto(self, offset: int, target: memoryview) -> int:
        with self._lock:
            if offset < self._start:
                self._rewind()
            self._forget(offset)
            while not self.ended and self._end < offset + len(target):
                self._extend()
                self._forget(offset)
            count = min(len(target), len(self._held))
            target[:count] = memoryview(self._held)[:count]
            return count


class Unpacked(_Sequence):
    """What `opener` decompresses, in constant memory and with no temporary file."""

    def __init__(self, name: str, opener: Callable[[], Any]) -> None:
        super().__init__(name)
        self._opener = opener
        self._stream: Any = None
        self._size: int | None = None
        self.cut_short = False

    @property
    def size(self) -> int:
        with self._lock:
            while self._size is None:
                self._forget(self._end - _PIECE_BYTES)
                self._extend()
            return self._size

    def _next(self) -> bytes:
        try:
            self._stream = self._stream or self._opener()
            piece: bytes = self._stream.read1(_PIECE_BYTES)
        except EOFError:
            piece, self.cut_short = b"", True
        except _DAMAGE as error:
            if getattr(error, "errno", None):
                raise
            raise ValueError(f"{self.name!r} cannot be decompressed: {error}") from None
        if not piece:
            self._size = self._end
        return piece

    def _rewind(self) -> None:
        self._stream, self._start, self.ended = None, 0, False
        self._held.clear()


class Pipe(_Sequence):
    """A pipe or a device, which can be read once. It owns the descriptor."""

    def __init__(self, name: str, descriptor: int) -> None:
        super().__init__(name)
        self._descriptor = descriptor
        self._poller = select.poll()
        self._poller.register(descriptor, select.POLLIN)
        weakref.finalize(self, os.close, descriptor)

    @property
    def pipe(self) -> "Pipe":  # type: ignore[override]
        return self

    @property
    def size(self) -> int:
        return self._end

    def wait(self, stop: int, patience_s: float) -> None:
        """Take in the bytes before `stop`, as far as they come within this time."""
        deadline = time.monotonic() + patience_s
        while not self.ended and self._end < stop:
            left_s = deadline - time.monotonic()
            if left_s <= 0 or not self._poller.poll(1000 * left_s):
                return
            self._extend()

    def _next(self) -> bytes:
        self._poller.poll()  # the writer may have left the descriptor non-blocking
        return os.read(self._descriptor, _PIECE_BYTES)

    def _rewind(self) -> None:
        raise ValueError(f"{self.name!r} is a pipe, and can be read only once and in order")


class Cursor:
    """Content as the file object that the standard library's unpackers take."""

    def __init__(self, content: Content, largest_read: int) -> None:
        self._content, self._largest_read = content, largest_read
        self._position = 0

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence != os.SEEK_SET:
            offset += self._position if whence == os.SEEK_CUR else self._content.size
        if offset < 0:
            raise OSError("an offset lies before its start")
        self._position = offset
        return offset

    def read(self, count: int = -1) -> bytes:
        if count < 0:
            count = max(self._content.size - self._position, 0)
        if count > self._largest_read:
            raise ValueError(f"it has a header of over {self._largest_read:,} bytes")
        data = self._content.read(self._position, count)
        self._position += len(data)
        return data

"""Files that appear whole or not at all, and text as people save it."""

import codecs
import contextlib
import errno
import json
import os
import secrets
import stat
import weakref
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import IO, Any

__all__ = [
    "STANDARD_STREAM",
    "AtomicFile",
    "check_output",
    "is_stream",
    "plain",
    "protect",
    "read_text",
    "write_json",
]

PathLike = str | os.PathLike[str]

STANDARD_STREAM = "-"

_protected: list[Path] = []

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def protect(path: PathLike) -> None:
    """Marks `path` as an input of this process, so that no output replaces it under any name."""
    _protected.append(Path(path).absolute())


def is_stream(path: PathLike) -> bool:
    """Whether `path` is "-", a pipe or a device, which cannot be renamed or read twice."""
    return path == STANDARD_STREAM or (
        Path(path).exists() and not (Path(path).is_file() or Path(path).is_dir())
    )


def check_output(path: PathLike) -> None:
    """Raises an error if the output `path` is a folder, is read-only or is a protected input."""
    if is_stream(path):
        return
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"the output {str(path)!r} is a folder")
    if not target.is_file():
        return
    for source in _protected:
        if source.exists() and source.samefile(target):
            raise ValueError(f"the output {str(path)!r} would overwrite the input {str(source)!r}")
    if not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))


@contextlib.contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Make an OSError name this path, instead of a temporary file or nothing."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


def _text_options(mode: str) -> dict[str, Any]:
    return {} if "b" in mode else {"encoding": "utf-8", "newline": ""}


def _abandon(file: IO[Any], partial: Path | None, keep_as: Path | None = None) -> None:
    with contextlib.suppress(OSError):  # closing flushes, which fails again on a full disk
        file.close()
    if partial is not None and keep_as is not None and partial.exists():
        partial.replace(keep_as)
    elif partial is not None:
        partial.unlink(missing_ok=True)


def _identity(status: os.stat_result) -> tuple[int, ...]:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


class AtomicFile:
    """An output written under a hidden name and renamed by commit().

    Anything short of commit() leaves an earlier file of that name as it was. As a context manager
    it gives the open file.

    Args:
        path: the final name. A device or a pipe is written directly, and "-" is standard output.
        mode: as for open().
    """

    def __init__(self, path: PathLike, mode: str = "wb") -> None:
        check_output(path)
        self.path = Path(path)
        self._target = Path(os.path.realpath(path))
        self._partial: Path | None = None
        text = _text_options(mode)
        with blaming(path):
            if is_stream(path):
                # Opening /dev/stdout anew would break `>> file` and sockets.
                name_or_descriptor = os.dup(1) if path == STANDARD_STREAM else path
                self.file: IO[Any] = open(name_or_descriptor, mode, **text)  # noqa: SIM115
            else:
                name = f".{self._target.name[:40]}.{secrets.token_hex(4)}.partial"
                self._partial = self._target.with_name(name)
                self.file = open(self._partial, mode.replace("w", "x"), **text)  # noqa: SIM115
        self._cleanup = weakref.finalize(self, _abandon, self.file, self._partial)
        self._mode = mode
        self._published: tuple[int, os.stat_result] | None = None

    def flush(self) -> None:
        """Put everything written on the disk, or raise; commit() is then only a rename."""
        if self.file.closed:
            return
        with blaming(self.path):
            self.file.flush()
            if self._partial is not None:
                os.fsync(self.file.fileno())

    def commit(self) -> None:
        """Give the file its name. Does nothing after commit() or discard()."""
        if not self._cleanup.alive:
            return
        try:
            self.flush()
            with blaming(self.path):
                self.file.close()
                if self._partial is not None:
                    if self._target.is_file():
                        self._partial.chmod(stat.S_IMODE(self._target.stat().st_mode))
                    self._partial.replace(self._target)
        finally:
            self.discard()

    def publish(self) -> None:
        """As commit(), but resume() can carry on from here. A pipe or a device stays open."""
        if not self._cleanup.alive:
            return
        if self._partial is None:
            self.flush()
            return
        position = self.file.tell()
        self.commit()
        self._published = position, self._target.stat()

    def resume(self) -> bool:
        """Take a published file back under its hidden name, with `file` open where it left off.

        If somebody has moved or changed it meanwhile, it is left alone, `file` is a new and empty
        one, and the result is False. A resumed file that is given up becomes NAME.incomplete.
        """
        if self._published is None or self._partial is None:
            return True
        (position, status), self._published = self._published, None
        with blaming(self.path):
            ours = self._target.is_file() and _identity(self._target.stat()) == _identity(status)
            if ours:
                self._target.replace(self._partial)
            mode = self._mode.replace("+", "").replace("w", "r+" if ours else "x+")
            self.file = open(self._partial, mode, **_text_options(mode))  # noqa: SIM115
            self.file.seek(position if ours else 0)
        keep_as = self._target.with_name(self._target.name + ".incomplete") if ours else None
        self._cleanup = weakref.finalize(self, _abandon, self.file, self._partial, keep_as)
        return ours

    def discard(self) -> None:
        """Remove what was written, unless it has been committed."""
        self._cleanup()

    def __enter__(self) -> IO[Any]:
        return self.file

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is None:
            self.commit()
            return
        self.discard()
        if isinstance(error, OSError) and error.errno is not None and error.filename is None:
            error.filename = os.fspath(self.path)


def write_json(path: PathLike, content: object) -> None:
    """Writes `content` to `path` as strict JSON, whole or not at all. NaN and infinity are null."""
    with AtomicFile(path, "w") as file:
        file.write(json.dumps(plain(content), indent=2, allow_nan=False) + "\n")


def plain(value: object) -> Any:
    """The same value in JSON's own types."""
    text = json.dumps(
        value, default=lambda item: item.tolist() if hasattr(item, "tolist") else os.fspath(item)
    )
    return json.loads(text, parse_constant=lambda _: None)


def decode_text(content: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32 with any line ending. Other bytes become U+FFFD.

    A legacy code page is thus harmless in a comment, and can be noticed in a value.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if encoding is None:
        # Without a mark, the first character is ASCII and its zero byte gives UTF-16 away.
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(content[:2].find(b"\0"), "utf-8")
    text = content.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a\0")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike, limit: int) -> str:
    """The text of the file `path`, in UTF-8, UTF-16 or UTF-32. It may have up to `limit` bytes."""
    with open(path, "rb") as file:
        content = file.read(limit + 1)
    if len(content) > limit:
        raise ValueError(f"{os.fspath(path)!r} is larger than the limit of {limit:,} bytes")
    return decode_text(content)

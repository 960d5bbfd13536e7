"""Compressed files, and the members of tar and zip archives."""

import bz2
import functools
import gzip
import lzma
import re
import struct
import tarfile
import zipfile
from pathlib import PurePosixPath
from typing import Any

from ._content import Content, Cursor, Part, Unpacked
from ._description import MAX_METADATA_BYTES

_MAX_MEMBERS = 10_000
_TAR_MARK = slice(257, 262)
_ZIP_MARK = b"PK\x03\x04"
# The marks are taken at their longest, so that raw samples do not begin with one by chance.
_COMPRESSIONS: dict[bytes, Any] = {
    rb"\x1f\x8b\x08[\x00-\x1f].{4}[\x00\x02\x04]": gzip.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
}
_SUFFIX = re.compile(r"\.(gz|xz|bz2)$", re.IGNORECASE)
SUFFIXES = ("", ".gz", ".xz", ".bz2", ".zip")


def _decompressor(head: bytes) -> Any:
    marks = (opener for mark, opener in _COMPRESSIONS.items() if re.match(mark, head, re.DOTALL))
    return next(marks, None)


def _is_tar(head: bytes) -> bool:
    return head[_TAR_MARK] == b"ustar"


def recognises(head: bytes) -> bool:
    """Whether a file that starts so is compressed or an archive."""
    return _is_tar(head) or head.startswith(_ZIP_MARK) or _decompressor(head) is not None


def decompress(content: Content) -> Content:
    """The content, decompressed if it is gzip, xz or bzip2."""
    opener = _decompressor(content.read(0, tarfile.BLOCKSIZE))
    if opener is None:
        return content
    name = _SUFFIX.sub("", content.name)
    return Unpacked(name, lambda: opener(Cursor(content, MAX_METADATA_BYTES)))


def members(content: Content, tar: bool) -> list[Content] | None:
    """The files in an archive, or None if it is not one. With `tar` it needs no mark."""
    head = content.read(0, tarfile.BLOCKSIZE)
    cursor: Any = Cursor(content, MAX_METADATA_BYTES)
    try:
        if head.startswith(_ZIP_MARK):
            found = _in_zip(zipfile.ZipFile(cursor))
        elif tar or _is_tar(head):
            found = _in_tar(tarfile.open(fileobj=cursor, mode="r:"), content)  # noqa: SIM115
        else:
            return None
    except (tarfile.TarError, zipfile.BadZipFile, struct.error, RuntimeError, OSError) as error:
        if getattr(error, "errno", None):
            raise
        raise ValueError(f"it is not a readable archive: {error}") from None
    # macOS adds a "._" twin to every file that it archives.
    return [member for member in found if not PurePosixPath(member.name).name.startswith(".")]


def _check_count(count: int) -> None:
    if count > _MAX_MEMBERS:
        raise ValueError(f"it holds more than {_MAX_MEMBERS:,} files")


def _in_zip(archive: zipfile.ZipFile) -> list[Content]:
    _check_count(len(archive.infolist()))
    return [
        Unpacked(member.filename, functools.partial(archive.open, member))
        for member in archive.infolist()
        if not member.filename.endswith("/")
    ]


def _in_tar(archive: tarfile.TarFile, content: Content) -> list[Content]:
    found: list[Content] = []
    try:
        for count, member in enumerate(archive):
            _check_count(count)
            if member.issparse():
                raise ValueError("it is a sparse archive; unpack it first")
            if member.isfile():
                found.append(Part(content, member.name, member.offset_data, member.size))
    except tarfile.ReadError:
        pass  # truncated: the members before the cut are still good
    return found

"""From the name a user typed to the samples and their description.

A file is told by its first bytes, so that one that describes itself is never read as raw.
"""

import contextlib
import errno
import os
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..files import STANDARD_STREAM, PathLike, decode_text, read_text
from . import _archives, _file_meta, _names, _npy, _sigmf, _text, _wav
from ._content import Content, File, Part, Pipe, Unpacked
from ._datatypes import Datatype
from ._description import MAX_METADATA_BYTES, Description
from ._sigmf import ARCHIVE, DATA, META, base_name

_HEAD_BYTES = 512
_NOT_READ = {
    b"fLaC\0\0": "FLAC",
    b"RIFX": "big-endian WAV",
    b"riff\x2e\x91\xcf\x11": "Wave64",
    b"\x89HDF\r\n": "HDF5",
    b"MATLAB ": "MATLAB",
    b"BLUEEEEI": "MIDAS BLUE",
    b"BLUEIEEE": "MIDAS BLUE",
    b"ZIQ_": "ZIQ",
    b"\x28\xb5\x2f\xfd": "Zstandard",
    b"7z\xbc\xaf\x27\x1c": "7-Zip",
    b"Rar!\x1a\x07": "RAR",
}


@dataclass
class Found:
    """A recording. `container` is "raw", or the format that described it."""

    container: str
    content: Content
    description: Description
    files: list[Path]


@contextlib.contextmanager
def _blaming(culprit: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{culprit}: {error}") from None


def _existing(base: str, *suffixes: str) -> Path | None:
    spellings = (Path(base + case) for suffix in suffixes for case in (suffix, suffix.upper()))
    return next((path for path in spellings if os.path.isfile(path)), None)


def _in_content(content: Content, files: list[Path], headers: Content | None = None) -> Found:
    """A single file, with the detached headers of a File Meta Sink if it has them."""
    head = content.read(0, _HEAD_BYTES)
    foreign = next((kind for mark, kind in _NOT_READ.items() if head.startswith(mark)), None)
    if foreign or content.name.lower().endswith(".sdriq"):
        raise ValueError(f"it is a {foreign or 'SDRangel'} file; convert or unpack it first")
    if content.pipe and (_archives.recognises(head) or _file_meta.recognises(head)):
        raise ValueError("only raw samples and WAV can come by pipe; give the file's name")
    if _archives.recognises(head):
        raise ValueError("it is an archive within an archive; unpack it first")
    if _wav.recognises(head):
        container, description = "WAV", _wav.describe(content)
    elif _file_meta.recognises(head):
        container, description = "File Meta", _file_meta.describe(content, detached=False)
    elif headers is not None:
        container, description = "File Meta", _file_meta.describe(headers, detached=True)
    elif _npy.recognises(head):
        container, description = "NumPy", _npy.describe(content)
    elif head[:4] in (b"RIFF", b"RF64") or head[8:16] == b"WAVEfmt ":
        raise ValueError("its WAV header is damaged")
    else:
        _text.refuse(head)
        container, description = "raw", Description(None)
    _names.complete(description, content.name)
    return Found(container, content, description, files)


def _in_archive(members: list[Content], files: list[Path], fallback: Datatype | None) -> Found:
    def ending(suffix: str) -> list[Content]:
        return [member for member in members if member.name.lower().endswith(suffix)]

    recordings = ending(DATA) or ending(".wav") or (members if len(members) == 1 else [])
    if len(recordings) > 1:
        raise ValueError(f"it holds {len(recordings)} recordings; unpack it and name one")
    if not recordings or recordings == ending(META):
        raise ValueError(f"it holds no {DATA} or WAV file")
    data = recordings[0]
    wanted = base_name(data.name).lower() + META
    meta = next((member for member in members if member.name.lower() == wanted), None)
    if meta is None:
        return _in_content(data, files)
    if meta.size > MAX_METADATA_BYTES:
        raise ValueError(f"it has over {MAX_METADATA_BYTES:,} bytes of metadata")
    return Found("SigMF", data, _sigmf.parse(decode_text(meta.read(0, meta.size)), fallback), files)


def _detached_headers(path: Path) -> File | None:
    beside = _existing(str(path), _file_meta.DETACHED)
    headers = None if beside is None else File(beside)
    return headers if headers and _file_meta.recognises(headers.read(0, _HEAD_BYTES)) else None


def _in_file(path: Path, fallback: Datatype | None) -> Found:
    if path.suffix == _file_meta.DETACHED and path.with_suffix("").is_file():
        path = path.with_suffix("")
    with _blaming(repr(str(path))):
        if headers := _detached_headers(path):
            return _in_content(File(path), [path, headers.path], headers)
        content = _archives.decompress(File(path))
        members = _archives.members(content, tar=content.name.lower().endswith(ARCHIVE))
        found = (
            _in_content(content, [path])
            if members is None
            else _in_archive(members, [path], fallback)
        )
        if members is not None and found.container != "SigMF":
            _names.complete(found.description, content.name.removesuffix(".zip"))
        present = found.content.size
    if isinstance(found.content, Part) and present < found.content.stated_size:
        stated = found.content.stated_size
        found.description.complaints.append(f"is truncated: it has {present:,} of {stated:,} bytes")
        found.description.trailing_bytes = 0
    elif isinstance(content, Unpacked) and content.cut_short:
        found.description.complaints.append("is truncated: its compressed data is cut short")
    return found


def _in_pair(meta: Path, data: Path, fallback: Datatype | None) -> Found:
    text = read_text(meta, MAX_METADATA_BYTES)
    with _blaming(f"metadata {str(meta)!r}"):
        description = _sigmf.parse(text, fallback)
    dataset = _sigmf.dataset_path(meta, description)
    if dataset and (os.path.isfile(dataset) or not data.is_file()):
        data = dataset
    if not os.path.isfile(data):
        raise ValueError(f"the samples of {str(meta)!r} are missing: no {str(data)!r}")
    with _blaming(repr(str(data))):
        _text.refuse(File(data).read(description.captures[0].header_bytes, _HEAD_BYTES))
    return Found("SigMF", File(data), description, [data, meta])


def _as_dataset(path: Path, fallback: Datatype | None) -> Found | None:
    """A file of any name, if the metadata beside it names it as its core:dataset."""
    if meta := _existing(str(path.with_suffix("")), META):
        with contextlib.suppress(ValueError):
            found = _in_pair(meta, Path(base_name(str(meta)) + DATA), fallback)
            return found if found.files[0] == path else None
    return None


def _in_pipe(name: str, descriptor: int) -> Found:
    pipe = Pipe(name, descriptor)
    if os.isatty(descriptor):
        raise ValueError(f"{name!r} is a terminal; pipe samples in, or name a recording")
    with _blaming(repr(name)):
        return _in_content(pipe, [])


def locate(given: PathLike, datatype: Datatype | None) -> Found:
    """Find a recording. With a `datatype`, a file of exactly that name comes first."""
    if given == STANDARD_STREAM:
        if stat.S_ISREG(os.fstat(0).st_mode) and os.lseek(0, 0, os.SEEK_CUR) == 0:
            return _in_file(Path("/dev/stdin"), datatype)
        return _in_pipe(STANDARD_STREAM, os.dup(0))
    name = os.fspath(given)
    path, base = Path(name), base_name(name)
    data = path if name.lower().endswith(DATA) and path.is_file() else _existing(base, DATA)
    meta = path if name.lower().endswith(META) and path.is_file() else _existing(base, META)
    exact = name.lower().endswith(ARCHIVE) or (base == name and (datatype or not (meta or data)))
    if exact and path.is_file():
        return _as_dataset(path, datatype) or _in_file(path, datatype)
    if meta is not None:
        return _in_pair(meta, data or Path(base + DATA), datatype)
    archives = (ARCHIVE + suffix for suffix in _archives.SUFFIXES)
    if file := data or (base == name and _existing(base, *archives)):
        return _in_file(file, datatype)
    if path.is_dir():
        raise ValueError(f"{name!r} is a folder, not a recording")
    if path.exists():
        return _in_pipe(name, os.open(path, os.O_RDONLY))
    raise FileNotFoundError(errno.ENOENT, "No such recording", name)

"""From the name a user typed to where the metadata and the samples are."""

import errno
import os
import tarfile
from dataclasses import dataclass
from pathlib import Path

from ..files import decode_text, read_text
from ._metadata import MAX_METADATA_BYTES

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_MAX_ARCHIVE_MEMBERS = 10_000
_COMPRESSED = (".sigmf.gz", ".sigmf.xz", ".sigmf.bz2", ".sigmf.zip")


@dataclass
class Location:
    """The samples lie `offset` bytes into `data`; `size` is None where they run to its end."""

    data: Path
    meta: Path | None = None
    text: str | None = None
    offset: int = 0
    size: int | None = None


def base_name(path: str) -> str:
    """The name without SigMF's extension. Other dots are part of the name."""
    suffix = next((s for s in (META, DATA, ARCHIVE) if path.lower().endswith(s)), "")
    return path[: len(path) - len(suffix)]


def _existing(base: str, suffix: str) -> Path | None:
    spellings = (Path(base + suffix), Path(base + suffix.upper()))
    return next((path for path in spellings if path.is_file()), None)


def _members(archive: tarfile.TarFile, path: Path) -> list[tarfile.TarInfo]:
    members: list[tarfile.TarInfo] = []
    try:
        for member in archive:
            members.append(member)
            if len(members) > _MAX_ARCHIVE_MEMBERS:
                raise ValueError(f"{str(path)!r} holds more than {_MAX_ARCHIVE_MEMBERS:,} files")
    except tarfile.ReadError:
        pass  # truncated: the members before the cut are still good
    # macOS adds a "._" twin to every file that it archives.
    return [m for m in members if m.isfile() and not Path(m.name).name.startswith("._")]


def _in_archive(path: Path) -> Location:
    try:
        with tarfile.open(path, "r:") as archive:
            members = _members(archive, path)
    except (tarfile.TarError, RecursionError) as error:
        raise ValueError(f"{str(path)!r} is not an uncompressed SigMF archive: {error}") from None
    datasets = [member for member in members if member.name.lower().endswith(DATA)]
    if len(datasets) > 1:
        raise ValueError(f"{str(path)!r} holds {len(datasets)} recordings; unpack it and name one")
    if not datasets:
        raise ValueError(f"{str(path)!r} holds no {DATA} file")
    data = datasets[0]
    if data.issparse():
        raise ValueError(f"{str(path)!r} is a sparse archive; unpack it first")
    location = Location(path, path, offset=data.offset_data, size=data.size)
    for member in members:
        if member.name.lower() == base_name(data.name).lower() + META:
            if not 0 <= member.size <= MAX_METADATA_BYTES:
                raise ValueError(f"{str(path)!r} has over {MAX_METADATA_BYTES:,} bytes of metadata")
            with path.open("rb") as file:
                file.seek(member.offset_data)
                location.text = decode_text(file.read(member.size))
    return location


def locate(name: str, raw: bool) -> Location:
    """Find a recording. With `raw`, a file of exactly that name comes first."""
    path, base = Path(name), base_name(name)
    if name.lower().endswith(_COMPRESSED):
        raise ValueError(f"{name!r} is compressed; unpack it first")
    if name.lower().endswith(ARCHIVE) and path.is_file():
        return _in_archive(path)
    if raw and base == name and path.is_file():
        return Location(path)
    data = path if name.lower().endswith(DATA) and path.is_file() else _existing(base, DATA)
    meta = path if name.lower().endswith(META) and path.is_file() else _existing(base, META)
    if meta is not None:
        return Location(data or Path(base + DATA), meta, read_text(meta, MAX_METADATA_BYTES))
    if data is not None:
        return Location(data)
    if base == name and (archive := _existing(base, ARCHIVE)):
        return _in_archive(archive)
    if path.is_file():
        return Location(path)
    if path.exists():
        kind = "a folder" if path.is_dir() else "a pipe or a device"
        raise ValueError(f"{name!r} is {kind}, not a recording")
    raise FileNotFoundError(errno.ENOENT, "No such recording", os.fspath(name))

"""I/Q in WAV and RF64 files: each pair of channels is I and Q."""

import re
import struct
from collections.abc import Iterator

from ..files import decode_text
from ._content import Content
from ._datatypes import Datatype
from ._description import Capture, Description, channel_count, frequency, named

_FORMS = (b"RIFF", b"RF64", b"BW64")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_FIRST_CHUNK, _CHUNK_HEADER = 12, 8
_MAX_CHUNKS = 1000  # that are not samples, in a row
_MAX_DATA_CHUNKS = 1 << 20
_PEEK_BYTES = 256  # after a short data chunk in a pipe, for the header of another
_LONGEST_READ = 1 << 16  # of a chunk that is not samples
_UNKNOWN_LENGTH = 0xFFFFFFFF
# Writers that cannot seek put a length at the limit of a signed or an unsigned 32-bit number.
_PLACEHOLDERS = (range(0x7FFF0000, 0x80001000), range(0xFFFF0000, 1 << 32))
_AUXI_FREQUENCY = 32  # after the start and stop times
# What a conversion to 32 bits leaves of a number that is too large, where it does not wrap.
_SATURATED = (0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
_XML_FREQUENCY = re.compile(r'RadioCenterFreq="(\d{1,12})')


def recognises(head: bytes) -> bool:
    return head[:4] in _FORMS and head[8:12] == b"WAVE"


def _chunks(content: Content, position: int) -> Iterator[tuple[bytes, int, int]]:
    """The name, offset and stated length of each chunk, up to the first thing that is not one."""
    for _ in range(_MAX_CHUNKS):
        header = content.read(position, _CHUNK_HEADER + 1)
        # A chunk of odd length is padded with a zero, though not by every writer.
        padding = header.startswith(b"\0")
        header = header[padding:]
        if len(header) < _CHUNK_HEADER or not re.match(rb"[A-Za-z_][ -~]{3}", header):
            return
        (length,) = struct.unpack_from("<I", header, 4)
        position += padding + _CHUNK_HEADER
        yield header[:4], position, length
        position += length


def _describe_format(chunk: bytes) -> Description:
    if len(chunk) < 16:
        raise ValueError("its fmt chunk is cut short")
    encoding, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", chunk)
    if encoding == _EXTENSIBLE and len(chunk) >= 28:
        (encoding,) = struct.unpack_from("<I", chunk, 24)
    if encoding not in (_PCM, _FLOAT):
        raise ValueError(f"it has encoding {encoding:#x}, and only PCM and float hold I/Q")
    if channels % 2 or not channels:
        raise ValueError(f"it has {channels} channel(s), and I and Q need two; is it audio?")
    width, spare = divmod(frame_bytes, channels)
    widths = (4, 8) if encoding == _FLOAT else (1, 2, 3, 4)
    if (
        spare
        or width not in widths
        or not (8 * width - 8 < bits <= 8 * width or bits == 24 < 8 * width)
    ):
        raise ValueError(f"{channels} channels of {bits} bits do not make {frame_bytes} bytes")
    kind = "f" if encoding == _FLOAT else "u" if width == 1 else "i"
    return Description(
        Datatype(kind, width),
        named("channels", channel_count, channels // 2),
        float(rate) or None,
    )


def _take_frequency(description: Description, chunk: bytes) -> None:
    """From an auxi chunk: XML as SDR Console writes it, or SpectraVue's record as the others do."""
    text = decode_text(chunk)
    if text.startswith("<"):
        stated = _XML_FREQUENCY.search(text)
        found = frequency(int(stated[1])) if stated else None
    elif len(chunk) >= _AUXI_FREQUENCY + 4:
        (stored,) = struct.unpack_from("<I", chunk, _AUXI_FREQUENCY)
        found = None if stored in _SATURATED else frequency(stored)
        description.frequency_modulus = 1 << 32
    else:
        return
    description.frequencies = [found] if found else []


def _trailer(content: Content, start: int) -> list[tuple[bytes, int, int]] | None:
    """The chunks from `start` to the end of the file, or None if something else is there."""
    if content.read(start, 3) in (b"ID3", b"TAG"):  # what music taggers append
        return []
    chunks = list(_chunks(content, start))
    end = chunks[-1][1] + chunks[-1][2] if chunks else start
    return chunks if 0 <= content.size - end <= 1 else None


def _next_data(content: Content, start: int) -> tuple[int, int] | None:
    """The offset and stated length of the first data chunk from `start` on."""
    for name, offset, length in _chunks(content, start):
        if name == b"data":
            return offset, length
        if name in _FORMS and content.read(offset, 4) == b"WAVE":
            raise ValueError("it is several WAV files joined end to end; give them one at a time")
    return None


def _refuse_more_data_by_pipe(content: Content, offset: int, length: int) -> None:
    after = content.read(offset, length + _PEEK_BYTES)[length:]
    if re.match(rb"\0?[A-Za-z_][ -~]{3}", after) and b"data" in after:
        raise ValueError("its samples lie in many data chunks, which cannot come by pipe")


def _data_chunks(content: Content, offset: int, length: int) -> list[tuple[int, int]]:
    """The first and all that follow. A KiwiSDR begins a new one every 512 samples."""
    if content.pipe:
        if 0 < length <= _LONGEST_READ:
            _refuse_more_data_by_pipe(content, offset, length)
        return [(offset, length)]
    runs = [(offset, length)]
    while run := _next_data(content, sum(runs[-1])):
        if len(runs) == _MAX_DATA_CHUNKS:
            raise ValueError(f"it has more than {_MAX_DATA_CHUNKS:,} data chunks")
        runs.append(run)
    return runs


def _captures(runs: list[tuple[int, int]], frame_bytes: int) -> list[Capture]:
    if any(length % frame_bytes for _, length in runs[:-1]):
        raise ValueError("a data chunk ends within a sample")
    captures, samples, end = [], 0, 0
    for offset, length in runs:
        captures.append(Capture(samples, offset - end))
        samples, end = samples + length // frame_bytes, offset + length
    return captures


def describe(content: Content) -> Description:
    chunks: dict[bytes, bytes] = {}
    for name, offset, length in _chunks(content, _FIRST_CHUNK):
        if name == b"data":
            break
        if name in (b"fmt ", b"ds64", b"auxi"):
            chunks[name] = content.read(offset, min(length, _LONGEST_READ))
    else:
        raise ValueError("it has no data chunk")
    if len(chunks.get(b"ds64", b"")) >= 16 and length == _UNKNOWN_LENGTH:
        (length,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
    runs = _data_chunks(content, offset, length)
    offset, length = runs[-1]

    # A recorder that was killed, or wrote over 4 GiB, leaves a length that is too small. So the
    # samples end early only where chunks follow them. A pipe cannot be looked ahead in.
    present = 0 if content.pipe else content.size - offset
    trailer = _trailer(content, offset + length) if length < present else None
    for name, start, size in trailer or []:
        if name in (b"fmt ", b"auxi"):
            chunks.setdefault(name, content.read(start, min(size, _LONGEST_READ)))
    if b"fmt " not in chunks:
        raise ValueError("it has no fmt chunk")
    description = _describe_format(chunks[b"fmt "])
    assert description.datatype is not None
    description.captures = _captures(runs, description.channels * description.datatype.size)
    _take_frequency(description, chunks.get(b"auxi", b""))
    unfilled = length in (0, 2**64 - 1) or any(length in each for each in _PLACEHOLDERS)
    if trailer is not None:
        description.trailing_bytes = present - length
    elif len(runs) > 1 and length != present:
        description.trailing_bytes = max(present - length, 0)
        description.complaints.append(
            f"is cut short or damaged after byte {offset + min(length, present):,}"
        )
    elif length > present and not (unfilled or content.pipe):
        description.complaints.append(f"is truncated: it has {present:,} of {length:,} bytes")
    elif length < present and not unfilled:
        description.complaints.append(
            f"has {present:,} bytes of samples where its header says {length:,}; reading them all"
        )
    return description

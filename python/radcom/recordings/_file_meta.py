"""What GNU Radio's File Meta Sink writes: segments of samples, each under a PMT header.

The headers are parsed here, since `pmt.deserialize_str` allocates whatever a damaged one asks for.
"""

import contextlib
import io
import math
import struct
from dataclasses import dataclass
from typing import Any

from ._content import Content
from ._datatypes import Datatype
from ._description import Capture, Description, channel_count, frequency, hertz, named

DETACHED = ".hdr"
_HEADER_BYTES = 149
_LONGEST_EXTRAS = 1 << 16
_MAX_SEGMENTS = 1 << 20
_MAX_DEPTH = 16
_KEYS = ("rx_rate", "rx_time", "size", "type", "cplx", "strt", "bytes")
# By gr_file_types: byte, short, int, long, long long, float, double. Its long is an int.
_COMPONENTS = {0: ("i", 1), 1: ("i", 2), 2: ("i", 4), 3: ("i", 4), 5: ("f", 4), 6: ("f", 8)}

_CONSTANTS = {0x00: True, 0x01: False, 0x06: None}
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x05: "16s", 0x0B: ">Q", 0x0D: ">q"}
_SYMBOL, _UNIFORM_VECTOR = 0x02, 0x0A
_PAIRS, _SEQUENCES = (0x07, 0x09), (0x08, 0x0C)
_UNIFORM_WIDTHS = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def _take(stream: io.BytesIO, layout: str) -> Any:
    return struct.unpack(layout, stream.read(struct.calcsize(layout)))[0]


def _value(stream: io.BytesIO, depth: int = 0) -> Any:
    tag = _take(stream, "B")
    if depth > _MAX_DEPTH:
        raise struct.error("nested too deeply")
    if tag in _CONSTANTS:
        return _CONSTANTS[tag]
    if tag in _NUMBERS:
        return _take(stream, _NUMBERS[tag])
    if tag == _SYMBOL:
        return stream.read(_take(stream, ">H")).decode(errors="replace")
    if tag in _PAIRS:
        return _value(stream, depth + 1), _value(stream, depth + 1)
    if tag in _SEQUENCES:
        return [_value(stream, depth + 1) for _ in range(_take(stream, ">I"))]
    if tag == _UNIFORM_VECTOR and (kind := _take(stream, "B")) < len(_UNIFORM_WIDTHS):
        count = _take(stream, ">I")
        stream.seek(_take(stream, "B") + count * _UNIFORM_WIDTHS[kind], io.SEEK_CUR)
        return None
    raise struct.error("unknown type")


def _dictionary(data: bytes) -> dict[str, Any]:
    """The entries of a serialised dictionary, as far as they can be read."""
    stream, entries = io.BytesIO(data), {}
    with contextlib.suppress(struct.error):
        while _take(stream, "B") in _PAIRS:
            entry = _value(stream)
            if isinstance(entry, tuple) and isinstance(entry[0], str):
                entries[entry[0]] = entry[1]
    return entries


def recognises(head: bytes) -> bool:
    # Two keys will do, so that a damaged header is refused rather than read as samples.
    marks = (b"\x02" + struct.pack(">H", len(key)) + key.encode() for key in _KEYS)
    return sum(mark in head[:_HEADER_BYTES] for mark in marks) >= 2


@dataclass(frozen=True)
class _Segment:
    header_bytes: int
    data_bytes: int
    datatype: Datatype
    channels: int
    samp_rate: float
    center_freq: float | None
    time: tuple[int, float]


def _segment(headers: Content, position: int) -> _Segment:
    fields = _dictionary(headers.read(position, _HEADER_BYTES))
    match [fields.get(key) for key in _KEYS]:
        case [
            rate,
            [int(seconds), float(part)],
            int(size),
            int(kind),
            bool(paired),
            int(start),
            int(length),
        ] if start >= _HEADER_BYTES and length >= 0 and math.isfinite(part):
            pass
        case _:
            raise ValueError(f"the header at byte {position:,} is damaged")
    if kind not in _COMPONENTS:
        raise ValueError(f"its samples are of type {kind}, which is not read")
    datatype = Datatype(*_COMPONENTS[kind])
    # Companion marks only float samples as complex; complex integers are vectors of two.
    if size % datatype.size or (not paired and size != datatype.size):
        raise ValueError("it holds real samples, and complex ones are needed")
    extras = headers.read(position + _HEADER_BYTES, min(start - _HEADER_BYTES, _LONGEST_EXTRAS))
    tuned = _dictionary(extras).get("rx_freq")
    return _Segment(
        start,
        length,
        datatype,
        named("size", channel_count, size // datatype.size),
        named("rx_rate", hertz, rate),
        named("rx_freq", frequency, tuned) if isinstance(tuned, int | float) else None,
        (seconds, part),
    )


def describe(headers: Content, detached: bool) -> Description:
    """From a file with its headers inline, or from the .hdr file of one without."""
    first = _segment(headers, 0)
    description = Description(first.datatype, first.channels, captures=[])
    frame_bytes = first.channels * first.datatype.size
    frequencies: dict[float | None, None] = {}
    position = samples = missing = skipped = 0
    for _ in range(_MAX_SEGMENTS):
        segment = _segment(headers, position)
        position += segment.header_bytes + (0 if detached else segment.data_bytes)
        skipped += 0 if detached else segment.header_bytes
        following = headers.read(position, _HEADER_BYTES)
        # The last header of a recorder that was killed says 0 bytes, with samples after it.
        last = len(following) < _HEADER_BYTES or not (segment.data_bytes or recognises(following))
        if segment.data_bytes or last:
            first = first if description.captures else segment
            _check_alike(first, segment, frame_bytes)
            frequencies[segment.center_freq] = None
            # The sink's clock falls behind at any tag but rx_time, so only a leap is a gap.
            elapsed = segment.time[0] - first.time[0] + (segment.time[1] - first.time[1])
            index = round(max(min(elapsed * first.samp_rate, 2.0**62), 0))
            missing = max(missing, index - samples)
            description.captures.append(Capture(samples, skipped, samples + missing))
            samples, skipped = samples + segment.data_bytes // frame_bytes, 0
        if last:
            description.samp_rate, description.indexed_samples = first.samp_rate, samples
            description.frequencies = list(filter(None, frequencies))
            description.trailing_bytes = (
                len(following) if segment.data_bytes and not detached else 0
            )
            return description
    raise ValueError(f"it has more than {_MAX_SEGMENTS:,} segments")


def _check_alike(first: _Segment, segment: _Segment, frame_bytes: int) -> None:
    if (segment.datatype, segment.channels) != (first.datatype, first.channels):
        raise ValueError("its sample type changes within the recording")
    if not math.isclose(segment.samp_rate, first.samp_rate, rel_tol=1e-9):
        raise ValueError("rx_rate changes within the recording")
    if segment.data_bytes % frame_bytes:
        raise ValueError("a segment ends within a sample")

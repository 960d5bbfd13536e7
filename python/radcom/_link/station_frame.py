"""A station's frame, as fields and as bytes. docs/frame-format.md is the specification."""

from __future__ import annotations

import enum
import struct
from typing import NamedTuple

SERIAL_BITS, SEQUENCE_BITS = 24, 16
# Fragments that may be on their way at once. The bitmap of those held fits in 128 bytes.
WINDOW = 1024
# At 40 ppm a longer frame would drift out of its half of the period before the follower can slip.
LARGEST_FRAGMENT = 1024
LARGEST_PACKET = 65535

# The frame header from its fifth byte on, and the payload's first two bytes.
_FIXED = struct.Struct(">II3s3sHHhBHHBB")
_FRAME_TYPE = 1
_NO_DELAY = -(1 << 15)
_FROM_LEADER, _ENDS_PACKET, _KIND_SHIFT = 1, 2, 4


class Kind(enum.IntEnum):
    """What a packet holds."""

    DATAGRAM = 0
    IP = 1
    FILE = 2


class Frame(NamedTuple):
    """The counters wrap when they are packed. Without `data` it is a status frame."""

    source: int
    destination: int
    token: int
    peer_token: int
    serial: int
    heard_serial: int
    awaited: int  # every fragment before this one has been delivered
    held: int  # bit i is set if fragment awaited + 1 + i has arrived
    sequence: int = 0
    kind: int = 0
    ends_packet: bool = False
    data: bytes = b""
    from_leader: bool = False
    delay: int | None = None  # of the path between the stations, in samples

    def pack(self) -> bytes:
        bitmap = self.held.to_bytes((self.held.bit_length() + 7) // 8, "big")
        flags = self.from_leader * _FROM_LEADER | self.ends_packet * _ENDS_PACKET
        fixed = _FIXED.pack(
            self.token,
            self.peer_token,
            (self.serial % (1 << SERIAL_BITS)).to_bytes(3, "big"),
            (self.heard_serial % (1 << SERIAL_BITS)).to_bytes(3, "big"),
            self.sequence % (1 << SEQUENCE_BITS),
            self.awaited % (1 << SEQUENCE_BITS),
            _NO_DELAY if self.delay is None else max(min(self.delay, ~_NO_DELAY), _NO_DELAY + 1),
            _FRAME_TYPE,
            self.source,
            self.destination,
            flags | self.kind << _KIND_SHIFT,
            len(bitmap),
        )
        return fixed + bitmap + self.data


def unpack(packed: bytes) -> Frame | None:
    """None unless the bytes are a station's frame that keeps to the format."""
    if len(packed) < _FIXED.size:
        return None
    token, peer_token, serial, heard, sequence, awaited, delay, *rest = _FIXED.unpack_from(packed)
    frame_type, source, destination, flags, bitmap_bytes = rest
    start = _FIXED.size + bitmap_bytes
    fits = bitmap_bytes <= WINDOW // 8 and 0 <= len(packed) - start <= LARGEST_FRAGMENT
    if frame_type != _FRAME_TYPE or not token or not fits:
        return None
    return Frame(
        source,
        destination,
        token,
        peer_token,
        int.from_bytes(serial, "big"),
        int.from_bytes(heard, "big"),
        awaited,
        int.from_bytes(packed[_FIXED.size : start], "big"),
        sequence,
        flags >> _KIND_SHIFT,
        bool(flags & _ENDS_PACKET),
        packed[start:],
        bool(flags & _FROM_LEADER),
        None if delay == _NO_DELAY else delay,
    )


def unwrap(counter: int, near: int, bits: int) -> int:
    """The number nearest to `near` whose low bits are the counter's."""
    half = 1 << bits - 1
    return near + (counter - near + half) % (2 * half) - half

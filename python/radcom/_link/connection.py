"""Packets between two stations, once and in order: selective repeat, with no I/O and no clock.

Frames and the time go in; frames and packets come out. A frame that is older than one already heard
is dropped, so whatever the air does, it only ever loses frames. A fragment is then known to be lost
as soon as the peer has heard a later frame and still lacks it, and no timer is needed for that.
"""

from __future__ import annotations

import math
import secrets
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from .station_frame import LARGEST_PACKET, SEQUENCE_BITS, SERIAL_BITS, WINDOW, Frame, unwrap

# TCP's weight of each new round trip.
_SMOOTHING = 1 / 8
_COUNTS = (
    *("pairings", "packets_queued", "packets_acknowledged", "bytes_acknowledged", "given_up"),
    *("packets_received", "bytes_received", "fragments_sent", "retransmissions"),
    *("foreign_frames", "bad_frames"),
)


class Packet(NamedTuple):
    kind: int
    data: bytes


class _Fragment(NamedTuple):
    kind: int
    ends_packet: bool
    data: bytes


@dataclass(frozen=True)
class Timers:
    """In seconds."""

    status_s: float  # the longest time between two frames
    lost_s: float  # a peer that has been silent for this long may be replaced
    give_up_s: float  # packets that get no further for this long are given up


class _Sending:
    """The fragments on their way, from `oldest` up to `next`."""

    def __init__(self, first: int) -> None:
        self.oldest = self.next = first
        self.fragments: dict[int, _Fragment] = {}
        self.lost: deque[int] = deque()
        # The serial, sequence number and time of each frame whose fate is not yet known.
        self.unsettled: deque[tuple[int, int, float]] = deque()
        self.progress_s = 0.0


class _Receiving:
    """Puts fragments in order, and joins them."""

    def __init__(self, first: int) -> None:
        self.awaited, self.held = first, 0
        self._early: dict[int, _Fragment] = {}
        self._joined = bytearray()

    def take(self, sequence: int, fragment: _Fragment) -> list[Packet | None]:
        """The packets that this completes, with None for one that is too large."""
        ahead = sequence - self.awaited
        if not 0 <= ahead < WINDOW:
            return []
        self._early[sequence] = fragment
        arrived = self.held << 1 | 1 << ahead
        packets: list[Packet | None] = []
        while arrived & 1:
            fragment = self._early.pop(self.awaited)
            self.awaited, arrived = self.awaited + 1, arrived >> 1
            if len(self._joined) <= LARGEST_PACKET:
                self._joined += fragment.data
            if fragment.ends_packet:
                fits = len(self._joined) <= LARGEST_PACKET
                packets.append(Packet(fragment.kind, bytes(self._joined)) if fits else None)
                self._joined.clear()
        self.held = arrived >> 1
        return packets


def _random_token() -> int:
    return 1 + secrets.randbelow((1 << 32) - 1)


class Connection:
    """One station's end. Call advance() as time passes.

    Each end draws a token, and is paired once the peer's frames repeat it. A token is paired only
    once, so nothing from before a restart can be taken for new. `pairing` counts from 1, and is 0
    while there is none.
    """

    def __init__(
        self,
        address: int,
        peer: int,
        timers: Timers,
        fragment_size: int,
        queue_bytes: int,
        draw_token: Callable[[], int] = _random_token,
    ) -> None:
        self._address, self._peer, self._timers = address, peer, timers
        self._fragment_size, self._queue_bytes = fragment_size, queue_bytes
        self._draw_token = draw_token
        self._counts = dict.fromkeys(_COUNTS, 0)
        self._round_trip_s: float | None = None
        self._least_round_trip_s = math.inf
        self._now = 0.0
        self._heard_s = self._sent_s = -math.inf
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._counts["given_up"] += self.pending
        self._waiting: deque[tuple[Packet, float]] = deque()
        self._waiting_bytes = self._cut = 0
        self.token, self.pairing = self._draw_token(), 0
        self._serial = self.token >> 32 - SERIAL_BITS
        self._sending = _Sending(self.token % (1 << SEQUENCE_BITS))
        self._address_to(0, 0)

    def _address_to(self, token: int, serial: int) -> None:
        self._peer_token, self._heard_serial = token, serial
        self._receiving = _Receiving(token % (1 << SEQUENCE_BITS))
        self._owes_answer = True

    @property
    def pending(self) -> int:
        """The packets that are neither acknowledged nor given up."""
        counts = self._counts
        return counts["packets_queued"] - counts["packets_acknowledged"] - counts["given_up"]

    @property
    def silent_s(self) -> float:
        """The time since the peer was last heard."""
        return self._now - self._heard_s

    @property
    def up(self) -> bool:
        return bool(self.pairing) and self.silent_s < self._timers.lost_s

    @property
    def has_room(self) -> bool:
        return self._waiting_bytes < self._queue_bytes

    def advance(self, now: float) -> None:
        """Sets the time, and gives up what has waited too long."""
        self._now = now
        too_old = now - self._timers.give_up_s
        if self.pairing:
            stalled = self._sending.fragments and self._sending.progress_s <= too_old
            if stalled or self._heard_s <= too_old:
                self._start_afresh()
            return
        while self._waiting and self._waiting[0][1] <= too_old:
            self._waiting_bytes -= len(self._waiting.popleft()[0].data)
            self._counts["given_up"] += 1

    def queue(self, packet: Packet) -> None:
        """Takes a packet of 1 to LARGEST_PACKET bytes. The caller waits for `has_room`."""
        self._waiting.append((packet, self._now))
        self._waiting_bytes += len(packet.data)
        self._counts["packets_queued"] += 1

    def data_frame(self) -> Frame | None:
        """The next frame with a fragment in it, if there is one. Lost fragments go first."""
        sending = self._sending
        while sending.lost and sending.lost[0] < sending.oldest:
            sending.lost.popleft()
        if not self.up:
            return None
        if sending.lost:
            sequence = sending.lost.popleft()
            self._counts["retransmissions"] += 1
        elif self._waiting and len(sending.fragments) < WINDOW:
            if not sending.fragments:
                sending.progress_s = self._now
            sequence, sending.next = sending.next, sending.next + 1
            sending.fragments[sequence] = self._cut_fragment()
            self._counts["fragments_sent"] += 1
        else:
            return None
        frame = self._frame(sequence, *sending.fragments[sequence])
        sending.unsettled.append((frame.serial, sequence, self._now))
        return frame

    def status_frame(self) -> Frame | None:
        """A frame with no fragment, if one is due."""
        due = self._owes_answer or self._now - self._sent_s >= self._timers.status_s
        return self._frame() if due else None

    def _cut_fragment(self) -> _Fragment:
        packet, start = self._waiting[0][0], self._cut
        data = packet.data[start : start + self._fragment_size]
        self._waiting_bytes -= len(data)
        self._cut = (start + len(data)) % len(packet.data)
        if not self._cut:
            self._waiting.popleft()
        return _Fragment(packet.kind, not self._cut, data)

    def _frame(self, *fragment: Any) -> Frame:
        self._serial += 1
        self._sent_s, self._owes_answer = self._now, False
        names = self._address, self._peer, self.token, self._peer_token
        heard = self._heard_serial, self._receiving.awaited, self._receiving.held
        return Frame(*names, self._serial, *heard, *fragment)

    def hear(self, frame: Frame) -> list[Packet] | None:
        """The packets that a frame completes. None unless it is the peer's latest."""
        ours = frame.source == self._peer and frame.destination == self._address
        if not ours or (frame.token != self._peer_token and self.up):
            self._counts["foreign_frames"] += 1
            return None
        if frame.token != self._peer_token:
            if self.pairing:
                self._start_afresh()
            self._address_to(frame.token, frame.serial - 1)
        serial = unwrap(frame.serial, self._heard_serial, SERIAL_BITS)
        answers_us = frame.peer_token == self.token
        if serial <= self._heard_serial or (self.pairing and not answers_us):
            return None
        if answers_us and not self._settle(frame):
            self._counts["bad_frames"] += 1
            return None
        self._heard_serial, self._heard_s = serial, self._now
        if answers_us and not self.pairing:
            self._counts["pairings"] += 1
            self.pairing, self._owes_answer = self._counts["pairings"], True
        return self._deliver(frame) if answers_us and frame.data else []

    def _settle(self, frame: Frame) -> bool:
        """Reads the acknowledgements. False if they are of something that was never sent."""
        sending = self._sending
        awaited = unwrap(frame.awaited, sending.oldest, SEQUENCE_BITS)
        heard = unwrap(frame.heard_serial, self._serial, SERIAL_BITS)
        if not sending.oldest <= awaited <= sending.next or heard > self._serial:
            return False
        while sending.oldest < awaited:
            fragment = sending.fragments.pop(sending.oldest)
            sending.oldest += 1
            self._counts["packets_acknowledged"] += fragment.ends_packet
            self._counts["bytes_acknowledged"] += len(fragment.data)
        unsettled = sending.unsettled
        while unsettled and (unsettled[0][0] <= heard or unsettled[0][1] < awaited):
            _, sequence, sent_s = unsettled.popleft()
            if sequence < awaited or frame.held << 1 >> sequence - awaited & 1:
                self._time_round_trip(self._now - sent_s)
                sending.progress_s = self._now
            else:
                sending.lost.append(sequence)
        return True

    def _time_round_trip(self, seconds: float) -> None:
        smooth = seconds if self._round_trip_s is None else self._round_trip_s
        self._round_trip_s = smooth + _SMOOTHING * (seconds - smooth)
        self._least_round_trip_s = min(self._least_round_trip_s, seconds)

    def _deliver(self, frame: Frame) -> list[Packet]:
        self._owes_answer = True
        sequence = unwrap(frame.sequence, self._receiving.awaited, SEQUENCE_BITS)
        fragment = _Fragment(frame.kind, frame.ends_packet, frame.data)
        joined = self._receiving.take(sequence, fragment)
        packets = [packet for packet in joined if packet]
        self._counts["bad_frames"] += len(joined) - len(packets)
        self._counts["packets_received"] += len(packets)
        self._counts["bytes_received"] += sum(len(packet.data) for packet in packets)
        return packets

    def counts(self) -> dict[str, Any]:
        """docs/two-stations.md explains them."""
        timed = self._round_trip_s is not None
        return self._counts | {
            "up": self.up,
            "round_trip_s": self._round_trip_s,
            "least_round_trip_s": self._least_round_trip_s if timed else None,
        }

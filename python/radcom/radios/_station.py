"""One of two stations that share a pulse period, as a block."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .._flowgraph import expose_port, message_sink
from .._limits import flag, real, whole
from .._link import file_exchange
from .._link.connection import Connection, Packet, Timers
from .._link.receiver import receiver
from .._link.settings import CHOICES as LINK_CHOICES
from .._link.settings import DEFAULTS as LINK_DEFAULTS
from .._link.settings import RANGES as LINK_RANGES
from .._link.shared_timing import Follower, Leader
from .._link.station_frame import LARGEST_FRAGMENT, LARGEST_PACKET, Frame, Kind, unpack
from .._waveform import Waveform
from ..bindings._radio import HALF_GUARD, shared_period
from ._packets import end_block, pdu_of
from ._settings import DEFAULTS

# The follower drifts 5 samples in this many periods at 40 ppm, and the radar sees few preambles.
_STATUS_PERIODS = 256
# A leader listens for this many status frames of another before it sends.
_LISTENED_FRAMES = 4
# A link that loses half of its frames loses this many in a row once in 4,000.
_MISSED_FRAMES = 12
# After an underflow a station is off the air for up to two lead times, and for less than this more.
_RECOVERY_S = 0.5
_GIVE_UP_S, _LOSSES_TO_GIVE_UP = 10.0, 4
# Frames are handed on this far ahead, so that a pause of Python's leaves the link no gap.
_AHEAD_S = 0.02
_THROUGHPUT_S, _THROUGHPUT_STEPS = 2.0, 8
_WAIT_STEP_S = 0.1  # Ctrl-C is noticed between waits
_PDUS, _TIME = pmt.intern("pdus"), pmt.intern("time_s")


def shared_pri(waveform: Waveform) -> int:
    """The default period of two stations: four of the `waveform`'s pulses, or more if need be."""
    length = waveform.samples_per_pulse
    return max(4 * length, 2 * (length + 2 * HALF_GUARD))


def reach(waveform: Waveform) -> int:
    """The longest delay, in samples, at which a pulse still ends within its half of the period."""
    return waveform.period() // 2 - HALF_GUARD - waveform.samples_per_pulse


def _timers(waveform: Waveform, lead_time: float) -> Timers:
    status_s = _STATUS_PERIODS * waveform.period() / waveform.rate()
    lost_s = max(_MISSED_FRAMES * status_s, 2 * lead_time + _RECOVERY_S)
    return Timers(status_s, lost_s, max(_GIVE_UP_S, _LOSSES_TO_GIVE_UP * lost_s))


class Control(message_sink):
    """Runs the connection and the timing by the radio's clock, on the ticks and frames of "in".

    `connection`, `takers` and `feeder` are used with `changed` held. Datagrams leave on "pdus".
    """

    def __init__(
        self,
        air: shared_period,
        waveform: Waveform,
        leads: bool,
        timers: Timers,
        connection: Connection,
    ) -> None:
        super().__init__(self._step)
        self.message_port_register_out(_PDUS)
        self._air, self._waveform, self._leads = air, waveform, leads
        self._rate = waveform.rate()
        self._ahead_pulses = _AHEAD_S * self._rate / waveform.period()
        self.timers, self.connection = timers, connection
        self.changed = threading.Condition()
        self.takers: dict[int, Callable[[bytes], object]] = {
            Kind.DATAGRAM: lambda data: self.message_port_pub(_PDUS, pdu_of(data)),
            Kind.FILE: lambda data: file_exchange.refuse(connection, data),
        }
        self.feeder: Callable[[Connection], object] | None = None
        self.helpers: list[Any] = []  # blocks without a stream, which must end with this one
        self._counts = dict.fromkeys(("other_leader_frames", "unwanted", "damaged_frames"), 0)
        self._totals: deque[tuple[float, int, int]] = deque([(0, 0, 0)], _THROUGHPUT_STEPS + 1)
        self.seconds = self._earlier_s = 0.0
        self._begin_timing()

    def _begin_timing(self) -> None:
        period, patience = self._waveform.period(), self.timers.lost_s * self._rate
        self._timing: Leader | Follower = (
            Leader(period, _LISTENED_FRAMES * _STATUS_PERIODS * period, patience)
            if self._leads
            else Follower(period, reach(self._waveform), patience)
        )
        self._sending = False

    def start(self) -> bool:
        with self.changed:
            self._earlier_s = self.seconds
            self._begin_timing()
        return super().start()

    def stop(self) -> bool:
        for block in self.helpers:
            end_block(block)
        return super().stop()

    def _step(self, message: Any) -> None:
        with self.changed:
            position, own_delay = self._air.position(), self._air.own_delay()
            self.seconds = self._earlier_s + position / self._rate
            self.connection.advance(self.seconds)
            if pmt.is_pair(message):
                self._hear(message, own_delay)
            grid = self._timing.grid(position, own_delay)
            self._air.steer(grid, own_delay or 0)
            self._sending = grid is not None
            if self.feeder:
                self.feeder(self.connection)
            self._send_frames()
            if self.seconds >= self._totals[-1][0] + _THROUGHPUT_S / _THROUGHPUT_STEPS:
                counts = self.connection.counts()
                totals = counts["bytes_acknowledged"], counts["bytes_received"]
                self._totals.append((self.seconds, *totals))
            if self.connection.has_room:
                self.changed.notify_all()

    def _hear(self, pdu: Any, own_delay: float | None) -> None:
        frame = unpack(bytes(pmt.u8vector_elements(pmt.cdr(pdu))))
        if frame is None:
            self._counts["damaged_frames"] += 1
        elif frame.from_leader == self._leads:
            self._note_rival(frame)
        elif (packets := self.connection.hear(frame)) is not None:
            start = self._rate * pmt.to_double(pmt.dict_ref(pmt.car(pdu), _TIME, pmt.PMT_NIL))
            self._timing.hear(start, frame.delay, own_delay)
            for kind, data in packets:
                if taker := self.takers.get(kind):
                    taker(data)
                else:
                    self._counts["unwanted"] += 1

    def _note_rival(self, frame: Frame) -> None:
        if not self._leads or frame.token == self.connection.token:
            return
        if not self._counts["other_leader_frames"]:
            gr.logger("station").warn(
                f"another leader is on the air, station {frame.source}: of two stations, one "
                "must be the follower, and a second pair needs another carrier"
            )
        self._counts["other_leader_frames"] += 1

    def _send_frames(self) -> None:
        if not self._sending:
            return
        own: dict[str, Any] = {"from_leader": self._leads, "delay": self._timing.delay}
        while (waiting := self._air.waiting_pulses()) < self._ahead_pulses:
            if frame := self.connection.data_frame():
                self._air.send(frame._replace(**own).pack(), False)
                continue
            if not waiting and (frame := self.connection.status_frame()):
                self._air.send(frame._replace(**own).pack(), True)
            return

    def wait_for_room(self, timeout_s: float) -> bool:
        """Whether the queue has room, at the latest after this time."""
        with self.changed:
            return self.changed.wait_for(lambda: self.connection.has_room, timeout_s)

    def offer(self, packet: Packet, timeout_s: float) -> bool:
        """Queues a packet, unless the queue stays full."""
        with self.changed:
            if room := self.wait_for_room(timeout_s):
                self.queue(packet)
            return room

    def queue(self, packet: Packet) -> None:
        """For a caller that has waited for room."""
        with self.changed:
            self.connection.queue(packet)
            self._send_frames()

    def counts(self) -> dict[str, Any]:
        with self.changed:
            counts = self.connection.counts() | self._counts
            (then, *before), (now, *after) = self._totals[0], self._totals[-1]
            delay = self._timing.delay if counts["up"] else None
            counts |= {"sending": self._sending, "path_delay_samples": delay}
        counts["bad_frames"] += counts.pop("damaged_frames")
        for name, first, last in zip(("sent", "received"), before, after, strict=True):
            counts[f"{name}_bits_per_s"] = 8 * (last - first) / (now - then) if now else 0.0
        return counts


class _Intake(message_sink):
    """Apart from Control, which would end as soon as a source of PDUs did."""

    def __init__(self, control: Control) -> None:
        super().__init__(self._take, "send")
        self._offer = control.offer
        self.counts = {"bad_pdus": 0, "full_queue": 0}

    def _take(self, pdu: Any) -> None:
        is_bytes = pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))
        data = bytes(pmt.u8vector_elements(pmt.cdr(pdu))) if is_bytes else b""
        if not 1 <= len(data) <= LARGEST_PACKET:
            self.counts["bad_pdus"] += 1
        elif not self._offer(Packet(Kind.DATAGRAM, data), 0):
            self.counts["full_queue"] += 1


class station(gr.hier_block2):
    """Sends and receives packets on a USRP that shares its period with another, and senses.

    The inputs are the radio's receive channels. Output 0 goes to the radio's sink, and the next are
    the sent stream and each channel's echo, for a radar. PDUs on the port "send" reach the other
    station's "pdus" once and in order. "async_msgs" takes the USRP sink's port of that name.

    Args:
        waveform: the same in both stations, with a `pri` such as shared_pri() gives.
        role: "leader" in one station, and "follower" in the other.
        station_id: this station's address; by default 1 for the leader and 2 for the follower.
        peer_id: the other station's. Frames from any other, or to any other, are ignored.
        amplitude: of the pulses; full scale is 1.
        packet_size: the bytes of a packet that one frame carries, up to 1,024.
        queue_bytes: that may wait. Beyond them send() waits, and PDUs are dropped and counted.
        lead_time: seconds by which a start of the transmitter is planned ahead.
        calibrated_delay: the radio's own delay in samples, for when no leakage shows it.
        channels: receive channels, which the link combines.
        seed: of the idle pulses.
        heard: adds an output for each channel, with the station's own pulses hidden.
    """

    def __init__(
        self,
        waveform: Waveform,
        role: str,
        station_id: int | None = None,
        peer_id: int | None = None,
        amplitude: float = DEFAULTS["radio_amplitude"],
        packet_size: int = LINK_DEFAULTS["packet_size"],
        queue_bytes: int = 1 << 17,
        lead_time: float = DEFAULTS["lead_time"],
        calibrated_delay: float | None = None,
        channels: int = 1,
        seed: int = 0,
        heard: bool = False,
    ) -> None:
        if role not in LINK_CHOICES["role"]:
            raise ValueError(f"role must be leader or follower, not {role!r}")
        leads, channels = role == "leader", whole("channels", channels)
        address, peer = _addresses(leads, station_id, peer_id)
        # Equal idle pulses would pass for each other's echoes.
        own_seed = (whole("seed", seed, 0) << 16 | address) % (1 << 64)
        air = shared_period(waveform, lead_time, calibrated_delay, channels, own_seed)
        air.set_amplitude(amplitude)
        timers = _timers(waveform, lead_time)
        sizes = (
            whole("packet_size", packet_size, 1, LARGEST_FRAGMENT),
            whole("queue_bytes", queue_bytes, 1),
        )
        connection = Connection(address, peer, timers, *sizes)
        outputs = 2 + channels * (1 + flag("heard", heard))
        gr.hier_block2.__init__(
            self,
            "station",
            gr.io_signature(channels, channels, gr.sizeof_gr_complex),
            gr.io_signature(outputs, outputs, gr.sizeof_gr_complex),
        )
        self._air, self._names = air, {"role": role, "station_id": address, "peer_id": peer}
        self._receiver = receiver(waveform, antennas=channels, quiet=True)
        self._control = Control(air, waveform, leads, timers, connection)
        self._intake = _Intake(self._control)
        self._control.helpers.append(self._intake)
        for channel in range(channels):
            self.connect((self, channel), (air, channel))
            self.connect((air, 2 + channels + channel), (self._receiver, channel))
        for port in range(outputs):
            self.connect((air, port), (self, port))
        self.msg_connect(air, "ticks", self._control, "in")
        self.msg_connect(self._receiver, "station_frames", self._control, "in")
        expose_port(self, air, "async_msgs", output=False)
        expose_port(self, self._intake, "send", output=False)
        expose_port(self, self._control, "pdus", output=True)

    def send(self, payload: bytes, timeout_s: float = 10.0) -> None:
        """Queue the packet `payload`. A queue that stays full for `timeout_s` is a TimeoutError."""
        data = bytes(memoryview(payload))
        whole("a packet's length", len(data), 1, LARGEST_PACKET)
        deadline = time.monotonic() + real("timeout_s", timeout_s, 0, float("inf"))
        while not self._control.offer(Packet(Kind.DATAGRAM, data), min(_WAIT_STEP_S, timeout_s)):
            if time.monotonic() >= deadline:
                raise TimeoutError(f"the station's queue stayed full for {timeout_s:g} s")

    def set_amplitude(self, amplitude: float) -> None:
        """The pulses' `amplitude`, from the next one on."""
        self._air.set_amplitude(amplitude)

    def status(self) -> dict[str, Any]:
        """As a radio_aligner's."""
        return self._air.status()

    def counts(self) -> dict[str, Any]:
        """The state of the link and its counts; docs/two-stations.md explains them."""
        heard = self._receiver.counts()
        return {
            **self._names,
            **self._control.counts(),
            **self._intake.counts,
            "frames_sent": self._air.counts()["frames"],
            "frames_received": heard["station_frames"],
            "frames_failed": heard["crc_failures"] + heard["cut_frames"],
            "slips": self._air.counts()["slips"],
            "snr_db": self._receiver.status()["snr_db"],
        }


def _addresses(leads: bool, address: int | None, peer: int | None) -> tuple[int, int]:
    usual, limits = (1, 2) if leads else (2, 1), LINK_RANGES["station_id"]
    address = usual[0] if address is None else whole("station_id", address, *limits)
    peer = usual[1] if peer is None else whole("peer_id", peer, *limits)
    if address == peer:
        raise ValueError(f"station_id and peer_id must differ, and both are {peer}")
    return address, peer

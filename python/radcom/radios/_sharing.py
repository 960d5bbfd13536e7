"""A run of one of two stations: its schedule, and the file, datagrams or IP that go both ways."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from .._link.connection import Packet
from .._link.file_exchange import FileExchange, incomplete
from .._link.settings import DEFAULTS as LINK_DEFAULTS
from .._link.station_frame import Kind
from .._radar.settings import RADAR_DEFAULTS
from ..files import check_output
from ._overhearing import OthersPulses
from ._packets import DatagramPort, udp_sink
from ._parts import Part, Report
from ._schedule import Schedule, Stored, checked_amplitude
from ._sensing import OwnEchoes, radar_channels, stored_delay
from ._station import Control, reach, station
from ._traffic import Load, port_and_host, stream_queue_bytes
from ._tun import Tun

# Only enough waits in the station to bridge a pause of the thread that feeds it. The rest waits in
# the socket or the interface, where the system can push back or drop.
_QUEUE_S, _LEAST_QUEUE_BYTES = 0.02, 512
_WAKE_S = 0.05
# A run without a duration waits this long for a station that has gone, by which time it could have
# been started again.
_PATIENCE_S = 30.0
# The status frames that carry the last acknowledgement before a station leaves.
_PARTING_FRAMES = 3


class _OwnHalf(OwnEchoes):
    """The echoes in the station's own half of the period."""

    def __init__(self, streams: list[Any], delays: int) -> None:
        self._timed, self.streams, self._delays = True, streams, delays

    def settings(self, wanted: Mapping[str, Any]) -> dict[str, Any]:
        delays = wanted.get("delays", RADAR_DEFAULTS["delays"])
        if self._delays < delays != RADAR_DEFAULTS["delays"]:
            raise ValueError(
                f"delays must be at most {self._delays}, where the other station's half of the "
                "period begins; for more, raise pri"
            )
        return {**wanted, "delays": min(delays, self._delays), "baseline": 0.0}


class _OtherHalf(OthersPulses):
    """The other station's pulses, for a second radar."""

    key, subfolder = "bistatic_radar", "bistatic"


class Sharing(Schedule):
    """A leader or a follower. `sending` holds the station's keywords."""

    mode, unused = "duplex", ("repeat", "transfer_id")
    sends_with = (
        *Schedule.sends_with,
        *("role", "station_id", "peer_id", "packet_size", "bistatic", "radar"),
    )

    @classmethod
    def named(cls) -> str:
        return "between two stations"

    def _connect(self, sending: Mapping[str, Any], calibration: Stored) -> None:
        session, radio = self.session, self.session.radio
        if not (radio.source and radio.sink):
            raise ValueError("role needs a radio that sends and receives: the mode 'duplex'")
        if not radio.timed:
            raise ValueError(
                f"role needs a radio that transmits at a set time, and {radio.name} through Soapy "
                "cannot; use a USRP through UHD"
            )
        options = {**sending, "amplitude": checked_amplitude(sending["amplitude"])}
        if options.pop("fec") not in ("ldpc", LINK_DEFAULTS["fec"]):
            raise ValueError("fec must be ldpc between two stations")
        wanted, bistatic = options.pop("radar") or {}, options.pop("bistatic")
        waveform, channels = radio.waveform, radar_channels(session)
        options["queue_bytes"] = stream_queue_bytes(waveform, _QUEUE_S, _LEAST_QUEUE_BYTES)
        self.station = station(
            waveform,
            lead_time=session.lead_time,
            calibrated_delay=stored_delay(session, calibration()),
            channels=channels,
            heard=bistatic,
            **options,
        )
        self.control: Control = self.station._control
        session.discard(self.heard[channels:])
        streams = session.attach(self.station, channels)
        own = _OwnHalf(streams, reach(waveform))
        self.front_ends.append(own)
        if bistatic:
            heard = [(self.station, 2 + channels + channel) for channel in range(channels)]
            settings = {**wanted, "delays": own.settings(wanted)["delays"]}
            self.front_ends.append(_OtherHalf(session, heard, settings))
        self.results.record("tx", streams[:1])
        self.results.record("echo", streams[1:])

    def status(self) -> Report:
        return {"station": self.station.counts()}

    def close(self, report: Report) -> str | None:
        counts = report["station"] = self.station.counts()
        if (counts["path_delay_samples"] or 0) >= reach(self.session.radio.waveform):
            warnings.warn("the stations are too far apart for this period: raise pri", stacklevel=2)
        if counts["pairings"]:
            return None
        if counts["other_leader_frames"]:
            return "the other station is a leader too: one of the two must be the follower"
        if counts["foreign_frames"]:
            return "only stations with other ids were heard: each one's peer id is the other's own"
        if counts["frames_received"]:
            return "the other station was heard, but did not hear this one: raise a gain"
        return (
            "no other station was heard: is it running, with the other role and the same "
            "waveform, period, rate and carrier?"
        )


class _Files(Part):
    """Sends a file, and takes the other station's."""

    def __init__(self, schedule: Sharing, load: Load) -> None:
        self._control, self._results = schedule.control, schedule.results
        source, target = load.file(self._results), self._results.received
        check_output(incomplete(target))
        if incomplete(target).exists() and incomplete(target).samefile(source):
            raise ValueError(f"the output {str(incomplete(target))!r} would overwrite the input")
        self._exchange = exchange = FileExchange(source, target, load.packet_size)
        self._results.cleanup.callback(exchange.close)
        connection = self._control.connection
        self._control.takers = {Kind.FILE: lambda data: exchange.take(connection, data)}
        self._control.feeder = exchange.feed
        self._leaves_at: float | None = None
        self._was_up_at: float | None = None

    def advance(self) -> bool:
        control, exchange = self._control, self._exchange
        with control.changed:
            connection, now = control.connection, control.seconds
            self._was_up_at = now if connection.up else self._was_up_at
            if exchange.done and not (connection.up and connection.pending):
                parting_s = _PARTING_FRAMES * control.timers.status_s
                self._leaves_at = self._leaves_at or now + parting_s
                return now >= self._leaves_at
            self._leaves_at = None
            gone = self._was_up_at is not None and now - self._was_up_at > _PATIENCE_S
            return gone or exchange.failure is not None

    def status(self) -> Report:
        return {"files": self._exchange.report()}

    def close(self, report: Report) -> str | None:
        exchange = self._exchange
        report |= self.status()
        if not exchange.wrote_target:  # an earlier run's file would pass for this one's
            self._results.received.unlink(missing_ok=True)
        if not exchange.confirmed:
            return exchange.failure or "the other station did not confirm the whole file"
        return None if exchange.received else "the other station's file did not arrive whole"


class _Pump:
    """A thread that reads packets for as long as the station has room for them."""

    def __init__(self, control: Control, kind: Kind, read: Callable[[float], bytes]) -> None:
        self._control, self._kind, self._read = control, kind, read
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._ending = threading.Event()
        self._error: OSError | None = None

    def _run(self) -> None:
        try:
            while not self._ending.is_set():
                if self._control.wait_for_room(_WAKE_S) and (data := self._read(_WAKE_S)):
                    self._control.queue(Packet(self._kind, data))
        except OSError as error:
            self._error = error

    def keep_going(self) -> None:
        if self._error:
            raise self._error
        if self._thread.ident is None:
            self._thread.start()

    def stop(self) -> None:
        self._ending.set()
        if self._thread.is_alive():
            self._thread.join()


class _Streams(Part):
    """Carries datagrams, IP packets or both, for as long as the run lasts."""

    def __init__(self, schedule: Sharing, load: Load) -> None:
        control, cleanup = schedule.control, schedule.results.cleanup
        self._ends: dict[str, DatagramPort | udp_sink | Tun] = {}
        self._pumps: list[_Pump] = []
        if load.udp_out is None:
            del control.takers[Kind.DATAGRAM]
        else:
            sink = self._ends["udp_out"] = udp_sink(*port_and_host(load.udp_out))
            cleanup.callback(sink.close)
            control.takers[Kind.DATAGRAM] = sink.send
        if load.udp_in is not None:
            port = self._ends["udp_in"] = DatagramPort(*port_and_host(load.udp_in))
            cleanup.callback(port.close)
            port.set_buffer(stream_queue_bytes(schedule.session.radio.waveform))
            self._pumps.append(_Pump(control, Kind.DATAGRAM, port.read))
        if load.tun is not None:
            tun = self._ends["tun"] = Tun(load.tun, load.address)
            cleanup.callback(tun.close)
            control.takers[Kind.IP] = tun.write
            self._pumps.append(_Pump(control, Kind.IP, tun.read))
        for pump in self._pumps:
            cleanup.callback(pump.stop)

    def advance(self) -> bool:
        for pump in self._pumps:
            pump.keep_going()
        return False

    def status(self) -> Report:
        counts = {name: end.counts() for name, end in self._ends.items()}
        if taken := counts.get("udp_in"):
            taken["dropped"] = taken["empty"] + taken["socket_drops"]
        return counts

    def close(self, report: Report) -> str | None:
        report |= self.status()
        return None


def two_way_traffic(schedule: Sharing, load: Load) -> Part:
    """The traffic that the user chose, connected to the station."""
    return (_Streams if load.is_stream else _Files)(schedule, load)

"""A whole run on a radio: sending, receiving and sensing, with the results in a folder."""

from __future__ import annotations

import contextlib
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .. import files
from .._limits import whole
from .._link.file_assembler import file_assembler
from .._link.receiver import receiver
from .._link.settings import DEFAULTS as LINK_DEFAULTS
from .._link.settings import RANGES as LINK_RANGES
from .._link.transmitter import transmitter
from .._radar.results import Table
from ._calibration import Calibration
from ._packets import udp_sink, udp_source
from ._radio import Radio
from ._sensing import Sensing
from ._session import FAULTS, Port, Session
from ._settings import DEFAULTS, checked
from ._transfer import Transfer

Address = int | tuple[str, int]

_RECEIVED, _REPORT = "received.bin", "report.json"
_MESSAGE = b"One pulse, two jobs: these words were carried by the pulses of a radar.\n"
# A live stream is better dropped than late: it may queue for this long, or one largest datagram.
_STREAM_QUEUE_S, _LEAST_QUEUE_BYTES = 2.0, 1 << 17
_LOUD_AMPLITUDE = 0.8


def _port_and_host(address: Address) -> tuple[Any, ...]:
    return tuple(reversed(address)) if isinstance(address, tuple | list) else (address,)


class Transceiver:
    """Does what the radio's mode allows: sends, receives and, with both, senses. Call run() once.

    It sends the file `input`, by default a short message, and sends again what does not come back.
    With `udp_in` or `udp_out`, each a port on loopback or a (host, port), it carries datagrams
    instead. `radar` holds keywords of radcom.radar, and `on_tracks` is called from the flowgraph
    with each interval's tracks. The other arguments are the options of `radcom usrp`.
    """

    def __init__(
        self,
        radio: Radio,
        out: files.PathLike,
        *,
        input: files.PathLike | None = None,
        duration: float | None = None,
        repeat: bool = False,
        record: bool = False,
        maps: bool = False,
        amplitude: float = DEFAULTS["radio_amplitude"],
        fec: str = LINK_DEFAULTS["fec"],
        packet_size: int = LINK_DEFAULTS["packet_size"],
        seed: int = 0,
        transfer_id: int | None = None,
        max_missing: int = LINK_DEFAULTS["max_missing"],
        lead_time: float = DEFAULTS["lead_time"],
        timeout: float = DEFAULTS["timeout"],
        calibration: files.PathLike | None = None,
        udp_in: Address | None = None,
        udp_out: Address | None = None,
        radar: Mapping[str, Any] | None = None,
        on_tracks: Callable[[Table], object] | None = None,
    ) -> None:
        self._session = Session(radio, duration, lead_time, timeout)
        self._mode = "duplex" if radio.source and radio.sink else "tx" if radio.sink else "rx"
        self._folder, self._record = Path(out), record
        self._input = None if input is None else Path(input)
        self._streaming = udp_in is not None or udp_out is not None
        self._refuse_unused(input=input, repeat=repeat, maps=maps, udp_in=udp_in, udp_out=udp_out)
        self._prepare_folder()

        self._sender: transmitter | None = None
        self._receiver: receiver | None = None
        self._transfer: Transfer | None = None
        self._assembler: file_assembler | None = None
        self._udp: dict[str, udp_source | udp_sink] = {}
        self._sensing: Sensing | None = None
        self._recordings: list[Any] = []
        self._ran = False
        with contextlib.ExitStack() as self._unfinished:
            if radio.source:
                self._add_receiver(transfer_id, max_missing, udp_out)
            if radio.sink:
                self._sender = self._make_sender(amplitude, fec, seed)
                self._feed(self._sender, udp_in, packet_size, repeat)
            if self._mode == "tx":
                self._add_recording("tx", [self._session.transmit(self._sender)])
            if self._mode == "duplex":
                self._add_radar(calibration, radar or {}, on_tracks, maps)
            self._unfinished = self._unfinished.pop_all()

    def _refuse_unused(self, **given: object) -> None:
        unused = {"rx": ("input", "repeat", "maps", "udp_in"), "tx": ("maps", "udp_out")}
        chosen = [name for name, value in given.items() if value is not None and value is not False]
        for name in chosen:
            if name in unused.get(self._mode, ()):
                raise ValueError(f"{name} has no use in the mode {self._mode!r}")
            if name in ("input", "repeat") and self._streaming:
                raise ValueError(f"{name} is for a file, and has no use with udp_in or udp_out")

    def _prepare_folder(self) -> None:
        if self._input and not self._input.is_file():
            raise ValueError(f"input must be a regular file, and {str(self._input)!r} is not")
        self._folder.mkdir(parents=True, exist_ok=True)
        for output in (self._folder / _REPORT, self._folder / _RECEIVED):
            files.check_output(output)
            if self._input and output.exists() and output.samefile(self._input):
                raise ValueError(f"the output {str(output)!r} would overwrite the input")

    def _add_recording(self, name: str, streams: list[Port]) -> None:
        if not self._record:
            return
        from .. import recordings

        waveform, path = self._session.radio.waveform, self._folder / name
        if duration := self._session.duration:
            recordings.announce(path, round(duration * waveform.rate()), len(streams))
        sink = recordings.sink(path, waveform=waveform, channels=len(streams), close_on_stop=False)
        self._unfinished.callback(sink.discard)
        for port, stream in enumerate(streams):
            self._session.top_block.connect(stream, (sink, port))
        self._recordings.append(sink)

    def _add_receiver(
        self, transfer_id: int | None, max_missing: int, udp_out: Address | None
    ) -> None:
        session, streams = self._session, self._session.receive()
        if self._mode == "rx":
            self._add_recording("rx", streams)
        taker: Any
        if udp_out is not None:
            taker = self._udp["udp_out"] = udp_sink(*_port_and_host(udp_out))
            self._unfinished.callback(taker.close)
        elif self._streaming:  # nobody wants the sender's own datagrams back
            session.discard(streams)
            return
        else:
            path = self._folder / _RECEIVED
            taker = self._assembler = file_assembler(path, transfer_id, max_missing, False)
            self._unfinished.callback(taker.discard)
        self._receiver = receiver(session.radio.waveform, antennas=len(streams))
        for antenna, stream in enumerate(streams):
            session.top_block.connect(stream, (self._receiver, antenna))
        session.top_block.msg_connect(self._receiver, "pdus", taker, "pdus")

    def _make_sender(self, amplitude: float, fec: str, seed: int) -> transmitter:
        waveform = self._session.radio.waveform
        amplitude = checked("amplitude", amplitude, like="radio_amplitude")
        if amplitude > _LOUD_AMPLITUDE:
            warnings.warn(
                f"above an amplitude of {_LOUD_AMPLITUDE} the transmitter's filters may clip",
                stacklevel=3,
            )
        queue: dict[str, Any] = {}
        if self._streaming:
            bytes_per_s = waveform.bits_per_pulse / 8 * waveform.rate() / waveform.period()
            queue["queue_bytes"] = max(int(_STREAM_QUEUE_S * bytes_per_s), _LEAST_QUEUE_BYTES)
        return transmitter(waveform, fec=fec, amplitude=amplitude, seed=seed, **queue)

    def _feed(
        self, sender: transmitter, udp_in: Address | None, packet_size: int, repeat: bool
    ) -> None:
        if udp_in is not None:
            source = self._udp["udp_in"] = udp_source(*_port_and_host(udp_in))
            self._unfinished.callback(source.close)
            self._session.feed(source, sender)
        if self._streaming:
            return
        path = self._input
        if path is None:
            path = Path(self._unfinished.enter_context(tempfile.TemporaryDirectory())) / "message"
            path.write_bytes(_MESSAGE)
        packet_size = whole("packet_size", packet_size, *LINK_RANGES["packet_size"])
        self._transfer = Transfer(self._session, sender, path, packet_size, repeat)

    def _add_radar(
        self,
        path: files.PathLike | None,
        keywords: Mapping[str, Any],
        on_tracks: Callable[[Table], object] | None,
        maps: bool,
    ) -> None:
        radio = self._session.radio
        if path is not None and not Path(path).is_file():
            raise ValueError(f"calibration must be a file, and there is no {str(path)!r}")
        self._sensing = Sensing(self._session, self._sender, Calibration(path), keywords, on_tracks)
        if path is not None and radio.timed and self._sensing.stored_delay is None:
            warnings.warn(
                f"{str(path)!r} has no delay for {radio.name} at this clock and rate", stacklevel=3
            )
        self._unfinished.callback(self._sensing.write_to(self._folder, maps).discard)
        self._add_recording("tx", self._sensing.streams[:1])
        self._add_recording("echo", self._sensing.streams[1:])

    def status(self) -> dict[str, Any]:
        """The run so far; docs/hardware.md lists the keys. Those of a missing part are left out."""
        counts = self._session.counts()
        status = {"seconds": self._session.seconds()}
        keys = ("recent_peak", "clipped_samples", "delay_samples", *FAULTS)
        status |= {key: counts[key] for key in keys if key in counts}
        if self._sender:
            status["packets_sent"] = self._sender.counts()["packets"]
        if self._receiver:
            status["packets_received"] = self._receiver.counts()["packets"]
        if self._sensing:
            status["tracks"] = self._sensing.live_tracks
            status["skipped_intervals"] = self._sensing.radar.counts()["skipped_intervals"]
        return status | self._udp_counts()

    def _udp_counts(self) -> dict[str, Any]:
        counts: dict[str, Any] = {name: block.counts() for name, block in self._udp.items()}
        if self._sender and "udp_in" in counts:
            taken, sent = counts["udp_in"], self._sender.counts()
            taken["full_queue"] = sent["full_queue"]
            taken["waiting"] = max(taken["datagrams"] - sent["full_queue"] - sent["packets"], 0)
            taken["dropped"] = taken["empty"] + taken["socket_drops"] + taken["full_queue"]
        return counts

    def finish(self) -> None:
        """Ends the run, from any thread. What has been received is still processed."""
        self._session.finish()

    def _advance(self) -> None:
        """Keeps the file going, and ends a run that has no duration when its job is done."""
        if self._assembler is None:
            if self._transfer:
                self._transfer.send_blind()
            return
        done = self._transfer.mend(self._assembler) if self._transfer else self._assembler.complete
        if self._sensing:
            done = done and self._sensing.had_its_time()
        if done and not self._session.duration:
            self.finish()

    def run(self, poll: Callable[[], bool | None] | None = None) -> dict[str, Any]:
        """Streams to the end, writes the files and returns the report; a failure is its "error".

        `poll` is called twenty times a second, and ends the run by returning True. Ctrl-C and
        SIGTERM end it too, with every file whole.
        """
        if self._ran:
            raise RuntimeError("a Transceiver runs once; make another on the same radio")
        self._ran = True

        def step() -> None:
            self._advance()
            if poll and poll():
                self.finish()

        with self._unfinished:
            self._session.run(step)
            # From here on files are replaced, and the last run's report would not describe them.
            (self._folder / _REPORT).unlink(missing_ok=True)
            report = self._close()
        files.write_json(self._folder / _REPORT, report)
        return report

    def _close(self) -> dict[str, Any]:
        for recording in self._recordings:
            recording.close()
        report: dict[str, Any] = {"version": 1, "mode": self._mode}
        report |= self._session.report() | self._udp_counts()
        failures = [self._session.fault]
        if self._sender:
            counts = self._sender.counts()
            report["transmitter"] = self._transfer.report() if self._transfer else {}
            report["transmitter"] |= {key: counts[key] for key in ("packets", "pulses")}
        if self._mode == "tx" and self._transfer and not self._transfer.whole_file_sent():
            failures.append("the run ended before the whole file was sent")
        if self._assembler and self._receiver:
            link = report["link"] = self._assembler.close() | {"receiver": self._receiver.counts()}
            if not link["packets"]:  # an earlier run's file would pass for this one's
                (self._folder / _RECEIVED).unlink(missing_ok=True)
            # A radar with well isolated antennas need not hear its own built-in message.
            if (self._mode == "rx" or self._input) and not link["whole"]:
                failures.append("the file did not arrive whole")
        elif self._receiver:
            report["udp_out"]["receiver"] = self._receiver.counts()
        if self._sensing:
            report["radar"] = self._sensing.close()
            failures.append(self._sensing.failure(report))
        failure = next(filter(None, failures), None)
        return report | ({"error": failure} if failure else {})

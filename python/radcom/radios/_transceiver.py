"""A whole run on a radio: its streams, a schedule, the traffic and the sensing, put together."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .. import files
from .._limits import flag
from .._link.settings import DEFAULTS as LINK_DEFAULTS
from .._radar.results import Table
from ._calibration import Calibration
from ._overhearing import Overhearing
from ._parts import Part, Results
from ._radio import Radio
from ._schedule import Schedule, schedule_for
from ._sensing import Sensing, stored_delay
from ._session import FAULTS, Session
from ._settings import DEFAULTS
from ._sharing import Sharing, two_way_traffic
from ._traffic import Address, Load, one_way_traffic

# Transceiver's arguments that only one of two stations takes.
_OF_A_STATION = ("station_id", "peer_id", "tun", "address")


def _choose(
    session: Session, role: str | None, bistatic: bool
) -> tuple[type[Schedule], Callable[..., Part]]:
    """The schedule, and what connects the traffic to it."""
    listens = flag("bistatic", bistatic)
    if role is not None:
        return Sharing, two_way_traffic
    return Overhearing if listens else schedule_for(session), one_way_traffic


def _refuse_unused(schedule: type[Schedule], given: Mapping[str, object]) -> None:
    for name in _OF_A_STATION:
        if given[name] is not None and given["role"] is None:
            raise ValueError(f"{name} is for one of two stations: give role")
    for name in schedule.unused:
        if given[name] is not None and given[name] is not False:
            raise ValueError(f"{name} has no use {schedule.named()}")


def _open_calibration(session: Session, path: files.PathLike | None) -> Calibration:
    if path is not None and not Path(path).is_file():
        raise ValueError(f"calibration must be a file, and there is no {str(path)!r}")
    calibration, radio = Calibration(path), session.radio
    if path is not None and radio.timed and stored_delay(session, calibration) is None:
        warnings.warn(
            f"{str(path)!r} has no delay for {radio.name} at this clock and rate", stacklevel=3
        )
    return calibration


class Transceiver:
    """Does what the radio's mode allows: sends, receives and, with both, senses. Call run() once.

    It sends a file, and sends again what does not come back. With a `role` it is one of two
    stations, and what it carries goes both ways and is acknowledged.

    Args:
        radio: from open_radio().
        out: the folder for the results.
        input: the file to send; by default a short message.
        duration: seconds to run, by the radio's clock; by default until the job is done.
        repeat: send the file over and over.
        record: keep the samples as SigMF.
        maps: keep every map.
        amplitude: of the pulses; full scale is 1.
        fec: "none", "rs" or "ldpc". Two stations always use "ldpc".
        packet_size: bytes in a frame.
        seed: of the idle pulses.
        transfer_id: the transfer to keep; by default the first heard.
        max_missing: bytes that may be zero-filled, beyond 15 for each byte received.
        lead_time: seconds by which the transmitter's start is planned ahead.
        timeout: seconds without samples after which the radio counts as silent.
        calibration: the file of stored delays and phases; by default the user's.
        udp_in: a port on loopback or a (host, port), whose datagrams are sent in place of a file.
        udp_out: likewise, where received packets go as datagrams.
        radar: keywords of radcom.radar.
        on_tracks: is called from the flowgraph with each interval's tracks.
        role: "leader" or "follower". The radio's waveform needs a `pri` such as shared_pri() gives.
        station_id: this station's address; by default 1 for the leader and 2 for the follower.
        peer_id: the other station's.
        tun: the interface whose IP packets two stations carry.
        address: creates that interface, with an address such as "10.0.0.1/24".
        bistatic: a radio in the mode "rx", or a station, senses with the pulses that it hears.
            Give `baseline` in `radar`.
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
        role: str | None = None,
        station_id: int | None = None,
        peer_id: int | None = None,
        tun: str | None = None,
        address: str | None = None,
        bistatic: bool = False,
    ) -> None:
        self._session = session = Session(radio, duration, lead_time, timeout)
        given = dict(locals())
        kind, traffic = _choose(session, role, bistatic)
        _refuse_unused(kind, given)
        source = None if input is None else Path(input)
        ends = udp_in, udp_out, tun, address
        load = Load(source, repeat, packet_size, transfer_id, max_missing, *ends)
        self._results = results = Results(session, Path(out), record, source)
        self._mode, self._ran = kind.mode, False
        # Only a radar needs it, so a link's end runs whatever state the file is in.
        stored = functools.cache(lambda: _open_calibration(session, calibration))
        sending = {name: given[name] for name in kind.sends_with} | load.queue(radio.waveform)
        with results.cleanup as unfinished:
            schedule = kind(session, results, sending, stored)
            self._parts: list[Part] = [schedule, traffic(schedule, load)]
            self._parts += [
                Sensing(session, results, front_end, stored(), radar or {}, maps, on_tracks)
                for front_end in schedule.front_ends
            ]
            results.cleanup = unfinished.pop_all()

    def status(self) -> dict[str, Any]:
        """The run so far; docs/radio-reference.md lists the keys. A missing part has none."""
        counts = self._session.counts()
        status = {"seconds": self._session.seconds()}
        keys = ("recent_peak", "clipped_samples", "delay_samples", *FAULTS)
        status |= {key: counts[key] for key in keys if key in counts}
        for part in self._parts:
            status |= part.status()
        return status

    def finish(self) -> None:
        """Ends the run, from any thread. What has been received is still processed."""
        self._session.finish()

    def run(self, poll: Callable[[], bool | None] | None = None) -> dict[str, Any]:
        """Streams to the end, writes the files and returns the report; a failure is its "error".

        `poll` is called twenty times a second, and ends the run by returning True. Ctrl-C and
        SIGTERM end it too, with every file whole.
        """
        if self._ran:
            raise RuntimeError("a Transceiver runs once; make another on the same radio")
        self._ran = True

        def step() -> None:
            done = [part.advance() for part in self._parts]
            if (poll and poll()) or (all(done) and not self._session.duration):
                self.finish()

        with self._results.cleanup:
            self._session.run(step)
            # From here on files are replaced, and the last run's report would not describe them.
            self._results.report.unlink(missing_ok=True)
            report = self._close()
        files.write_json(self._results.report, report)
        return report

    def _close(self) -> dict[str, Any]:
        self._results.close_recordings()
        report: dict[str, Any] = {"version": 1, "mode": self._mode} | self._session.report()
        failures = [self._session.fault, *(part.close(report) for part in self._parts)]
        failure = next(filter(None, failures), None)
        return report | ({"error": failure} if failure else {})

"""A whole run on a radio: its streams, a schedule, the traffic and the sensing, put together."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .. import files
from .._link.settings import DEFAULTS as LINK_DEFAULTS
from .._radar.results import Table
from ._calibration import Calibration
from ._parts import Part, Results
from ._radio import Radio
from ._schedule import Schedule, schedule_for
from ._sensing import Sensing, stored_delay
from ._session import FAULTS, Session
from ._settings import DEFAULTS
from ._traffic import Address, Load, traffic_for


def _refuse_unused(schedule: type[Schedule], **given: object) -> None:
    for name in schedule.unused:
        if given[name] is not None and given[name] is not False:
            raise ValueError(f"{name} has no use in the mode {schedule.mode!r}")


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
        self._session = session = Session(radio, duration, lead_time, timeout)
        kind = schedule_for(session)
        _refuse_unused(kind, input=input, repeat=repeat, maps=maps, udp_in=udp_in, udp_out=udp_out)
        source = None if input is None else Path(input)
        load = Load(source, repeat, packet_size, transfer_id, max_missing, udp_in, udp_out)
        self._results = results = Results(session, Path(out), record, source)
        self._mode, self._ran = kind.mode, False
        # Only a radar needs it, so a link's end runs whatever state the file is in.
        stored = functools.cache(lambda: _open_calibration(session, calibration))
        sending = {"amplitude": amplitude, "fec": fec, "seed": seed} | load.queue(radio.waveform)
        with results.cleanup as unfinished:
            schedule = kind(session, results, sending, stored)
            self._parts: list[Part] = [schedule, traffic_for(schedule, load)]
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

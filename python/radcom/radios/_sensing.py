"""The radar of a run on a radio: its streams, its files and what went wrong with it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from .. import _radar
from .._flowgraph import message_sink
from .._radar.results import Table
from .._radar.settings import RANGES
from ._calibration import Calibration
from ._parts import Part, Report, Results
from ._session import FAULTS, Port, Session

# The end of a run is still in the aligner when the radio stops.
_HELD_S, _HELD_SAMPLES = 0.03, 16384
# Without a duration, the radar gets at least this long.
_LEAST_S, _LEAST_INTERVALS = 2.0, 4


def radar_channels(session: Session) -> int:
    """How many of the radio's receive channels a radar takes."""
    return int(min(len(session.radio.rx_channels), RANGES["channels"][1]))


class FrontEnd:
    """Makes a radar's `streams`: what was sent, then each channel's echo.

    The radar's part of the report goes under `key`, and its files into `subfolder`.
    """

    streams: list[Port]
    key, subfolder = "radar", ""

    def settings(self, wanted: Mapping[str, Any]) -> dict[str, Any]:
        """The radar's keywords for these streams, from the user's."""
        return dict(wanted)

    def failure(self, report: Report) -> str | None:
        """Why the streams were of no use, if they were not. What is less is warned of."""
        return None


class OwnEchoes(FrontEnd):
    """Sends the pulses, after Session.receive(), and aligns their echoes on the direct path."""

    def __init__(self, session: Session, pulses: Any, calibration: Calibration) -> None:
        radio = session.radio
        self._timed = radio.timed
        self.streams = session.align(
            pulses, stored_delay(session, calibration), radar_channels(session)
        )

    def failure(self, report: Report) -> str | None:
        if report["delay_samples"] is None and not self._timed:
            return "no direct path was found to align on: raise a gain, or the lead time"
        if report["delay_samples"] is None and report["aligned_samples"]:
            warnings.warn(
                "no direct path was found, so ranges include the radio's own delay: raise a gain, "
                "or run `radcom calibrate`",
                stacklevel=2,
            )
        return None


def stored_delay(session: Session, calibration: Calibration) -> float | None:
    """The radio's calibrated delay in samples, if it has one."""
    radio = session.radio
    return calibration.delay(radio.name, radio.clock_rate, radio.samp_rate) if radio.timed else None


class Sensing(Part):
    """A radar behind a front end, and its files. `keywords` are those of radcom.radar."""

    def __init__(
        self,
        session: Session,
        results: Results,
        front_end: FrontEnd,
        calibration: Calibration,
        keywords: Mapping[str, Any],
        maps: bool,
        on_tracks: Callable[[Table], object] | None,
    ) -> None:
        self._session, self._front_end, self._on_tracks = session, front_end, on_tracks
        self._live_tracks = 0
        radio = session.radio
        self.channels = len(front_end.streams) - 1
        settings = {"live": True, "channels": self.channels, **front_end.settings(keywords)}
        if self.channels > 1 and settings.get("channel_gains") is None:
            settings["channel_gains"] = self._stored_gains(calibration)
        if session.duration:
            samples = round((session.duration - _HELD_S) * radio.samp_rate) - _HELD_SAMPLES
            if samples <= 0:
                raise ValueError(f"duration {session.duration:g} is too short for a map")
            settings["pulses"] = _radar.fitting_pulses(radio.waveform, samples, **settings)
        self.radar = _radar.radar(radio.waveform, **settings)
        for port, stream in enumerate(front_end.streams):
            session.top_block.connect(stream, (self.radar, port))
        self._listener = message_sink(self._take_tracks)
        session.top_block.msg_connect(self.radar, "tracks", self._listener, "in")
        folder = results.folder / front_end.subfolder
        folder.mkdir(exist_ok=True)
        self._sink = _radar.radar_file_sink(folder, maps, close_on_stop=False)
        results.cleanup.callback(self._sink.discard)
        self.radar.connect_to(session.top_block, self._sink)

    def _stored_gains(self, calibration: Calibration) -> list[complex] | None:
        radio = self._session.radio
        gains = calibration.channel_gains(
            radio.rx_channels[: self.channels],
            radio.waveform.carrier(),
            radio.name,
            radio.report()["rx_gain_db"],
        )
        if gains is None:
            warnings.warn(
                "angles are uncalibrated: `radcom calibrate` has not measured these receive "
                "channels at this carrier",
                stacklevel=2,
            )
        elif not radio.keeps_phase:
            warnings.warn(
                "angles are uncalibrated unless this radio has stayed open since it was "
                "calibrated: its channels may take new phases at each tuning",
                stacklevel=2,
            )
        return gains

    def _take_tracks(self, message: Any) -> None:
        tracks = _radar.table_from_pdu(message)
        self._live_tracks = len(tracks)
        if self._on_tracks and self._front_end.key == FrontEnd.key:  # two would be confused
            self._on_tracks(tracks)

    def advance(self) -> bool:
        needed_s = max(_LEAST_S, _LEAST_INTERVALS * self.radar.geometry.interval_s)
        return self._session.seconds() > needed_s + self._session.lead_time

    def status(self) -> Report:
        skipped = self.radar.counts()["skipped_intervals"]
        status: Report = {"tracks": self._live_tracks, "skipped_intervals": skipped}
        key = self._front_end.key
        return status if key == FrontEnd.key else {key: status}

    def close(self, report: Report) -> str | None:
        # Cut short, a flowgraph may stop them before the radar has sent its last interval.
        self._listener.stop()
        self._sink.stop()
        self._sink.close()
        own = report[self._front_end.key] = _radar.radar_report(self.radar, self._sink)
        failure = self._front_end.failure(report)
        if failure or own["intervals"]:
            return failure
        if any(report.get(key) for key in FAULTS):
            return (
                "faults left no whole interval for the radar: lower the sample rate or the pulses"
            )
        warnings.warn("the run ended before the radar's first map", stacklevel=2)
        return None

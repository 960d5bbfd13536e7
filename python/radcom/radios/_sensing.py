"""The radar of a run on a radio: its calibration, its files and what went wrong with it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .. import _radar
from .._flowgraph import message_sink
from .._radar.results import Table
from .._radar.settings import RANGES
from ._calibration import Calibration
from ._session import FAULTS, Session

# The end of a run is still in the aligner when the radio stops.
_HELD_S, _HELD_SAMPLES = 0.03, 16384
# Without a duration, the radar gets at least this long.
_LEAST_S, _LEAST_INTERVALS = 2.0, 4


class Sensing:
    """Aligner, radar and files, after Session.receive(). `streams` are sent, then the echoes."""

    def __init__(
        self,
        session: Session,
        pulses: Any,
        calibration: Calibration,
        keywords: Mapping[str, Any],
        on_tracks: Callable[[Table], object] | None,
    ) -> None:
        self._session, self._on_tracks = session, on_tracks
        self.live_tracks = 0
        radio = session.radio
        self.channels: int = min(len(radio.rx_channels), RANGES["channels"][1])
        key = radio.name, radio.clock_rate, radio.samp_rate
        self.stored_delay = calibration.delay(*key) if radio.timed else None
        self.streams = session.align(pulses, self.stored_delay, self.channels)

        settings = {"live": True, "channels": self.channels, **keywords}
        if self.channels > 1 and settings.get("channel_gains") is None:
            settings["channel_gains"] = self._stored_gains(calibration)
        if session.duration:
            samples = round((session.duration - _HELD_S) * radio.samp_rate) - _HELD_SAMPLES
            if samples <= 0:
                raise ValueError(f"duration {session.duration:g} is too short for a map")
            settings["pulses"] = _radar.fitting_pulses(radio.waveform, samples, **settings)
        self.radar = _radar.radar(radio.waveform, **settings)
        for port, stream in enumerate(self.streams):
            session.top_block.connect(stream, (self.radar, port))
        self._listener = message_sink(self._take_tracks)
        session.top_block.msg_connect(self.radar, "tracks", self._listener, "in")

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
        self.live_tracks = len(tracks)
        if self._on_tracks:
            self._on_tracks(tracks)

    def write_to(self, folder: Path, maps: bool) -> _radar.radar_file_sink:
        """The sink of the radar's files, which appear at its close()."""
        self._sink = _radar.radar_file_sink(folder, maps, close_on_stop=False)
        self.radar.connect_to(self._session.top_block, self._sink)
        return self._sink

    def had_its_time(self) -> bool:
        """Whether a run without a duration has been long enough for tracks."""
        needed_s = max(_LEAST_S, _LEAST_INTERVALS * self.radar.geometry.interval_s)
        return self._session.seconds() > needed_s + self._session.lead_time

    def close(self) -> dict[str, Any]:
        """Finishes the files, and returns the radar's part of the report."""
        # Cut short, a flowgraph may stop them before the radar has sent its last interval.
        self._listener.stop()
        self._sink.stop()
        self._sink.close()
        return _radar.radar_report(self.radar, self._sink)

    def failure(self, report: dict[str, Any]) -> str | None:
        """Why the radar gave nothing, if that is a fault. What is less is warned of."""
        if report["delay_samples"] is None and not self._session.radio.timed:
            return "no direct path was found to align on: raise a gain, or the lead time"
        if report["delay_samples"] is None and report["aligned_samples"]:
            warnings.warn(
                "no direct path was found, so ranges include the radio's own delay: raise a gain, "
                "or run `radcom calibrate`",
                stacklevel=2,
            )
        if report["radar"]["intervals"]:
            return None
        if any(report[key] for key in FAULTS):
            return (
                "faults left no whole interval for the radar: lower the sample rate or the pulses"
            )
        warnings.warn("the run ended before the radar's first map", stacklevel=2)
        return None

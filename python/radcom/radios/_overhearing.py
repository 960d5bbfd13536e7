"""Sensing on a radio with the pulses of another."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._radar import bistatic
from ._parts import Report
from ._schedule import Schedule, Stored
from ._sensing import FrontEnd, radar_channels
from ._session import Port, Session


class OthersPulses(FrontEnd):
    """Decodes the pulses in `heard` for a radar with the user's keywords `wanted`.

    What the `listener` says of the transmitter goes into the report as "bistatic".
    """

    def __init__(self, session: Session, heard: list[Port], wanted: Mapping[str, Any]) -> None:
        waveform = session.radio.waveform
        self._settings = bistatic.listening_settings(waveform, len(heard), dict(wanted))
        self._waveform = waveform
        self.listener = bistatic.listener_for(waveform, self._settings)
        for channel, stream in enumerate(heard):
            session.top_block.connect(stream, (self.listener, channel))
        self.streams = [(self.listener, port) for port in range(1 + len(heard))]

    def settings(self, wanted: Mapping[str, Any]) -> dict[str, Any]:
        return self._settings

    def failure(self, report: Report) -> str | None:
        sensed = report[self.key]
        heard = report["bistatic"] = bistatic.listening_report(
            self.listener, self._settings, sensed
        )
        return None if heard["trains"] else "no transmitter's pulses could be followed"


class Overhearing(Schedule):
    """A receiver that senses too. It listens until it is told to stop."""

    mode, unused = "rx", ("input", "repeat", "udp_in")
    sends_with = ("radar",)
    needs_whole_file = False

    def _connect(self, sending: Mapping[str, Any], calibration: Stored) -> None:
        if self.session.radio.sink or not self.heard:
            raise ValueError("bistatic needs a radio that only listens: the mode 'rx'")
        self.results.record("rx", self.heard)
        channels = radar_channels(self.session)
        self.session.discard(self.heard[channels:])
        pulses = OthersPulses(self.session, self.heard[:channels], sending["radar"] or {})
        self.receiver = pulses.listener
        self.front_ends.append(pulses)

    def advance(self) -> bool:
        return False

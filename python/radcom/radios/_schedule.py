"""When a radio sends and when it listens."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from .._link.receiver import receiver
from .._link.transmitter import transmitter
from .._radar import bistatic_receiver
from ._calibration import Calibration
from ._outflow import AiredPackets
from ._parts import Part, Report, Results
from ._sensing import FrontEnd, OwnEchoes
from ._session import Port, Session
from ._settings import checked

# Opens the calibration when it is first needed.
Stored = Callable[[], Calibration]

_LOUD_AMPLITUDE = 0.8


def checked_amplitude(amplitude: float) -> float:
    """The pulses' amplitude, with a warning if it is near full scale."""
    amplitude = checked("amplitude", amplitude, like="radio_amplitude")
    if amplitude > _LOUD_AMPLITUDE:
        warnings.warn(
            f"above an amplitude of {_LOUD_AMPLITUDE} the transmitter's filters may clip",
            stacklevel=3,
        )
    return amplitude


class Schedule(Part):
    """Connects the radio's streams. The traffic uses its link, and the radars its front ends.

    `sending` holds the transmitter's keywords. `heard` are the received streams.
    """

    mode: str
    # Transceiver's arguments that make no sense with this schedule.
    unused: tuple[str, ...] = ()
    # Those that it takes as `sending`.
    sends_with: tuple[str, ...] = ("amplitude", "fec", "seed")
    needs_whole_file = True

    @classmethod
    def named(cls) -> str:
        """The end of a sentence that says when something holds."""
        return f"in the mode {cls.mode!r}"

    def __init__(
        self,
        session: Session,
        results: Results,
        sending: Mapping[str, Any],
        calibration: Stored,
    ) -> None:
        self.session, self.results = session, results
        self.sender: transmitter | None = None
        self.receiver: receiver | bistatic_receiver | None = None
        self.heard: list[Port] = session.receive() if session.radio.source else []
        self.front_ends: list[FrontEnd] = []
        self._aired: AiredPackets | None = None
        self._connect(sending, calibration)

    def _connect(self, sending: Mapping[str, Any], calibration: Stored) -> None:
        raise NotImplementedError

    def _make_sender(self, sending: Mapping[str, Any]) -> transmitter:
        options = {**sending, "amplitude": checked_amplitude(sending["amplitude"])}
        self.sender = transmitter(self.session.radio.waveform, **options)
        self._aired = AiredPackets(self.sender, self.session.radio.waveform.period())
        return self.sender

    def listen(self) -> receiver | bistatic_receiver:
        """The link's receiver, which is made for whoever asks first."""
        if self.receiver is None:
            self.receiver = receiver(self.session.radio.waveform, antennas=len(self.heard))
            for antenna, stream in enumerate(self.heard):
                self.session.top_block.connect(stream, (self.receiver, antenna))
        return self.receiver

    def advance(self) -> bool:
        if self._aired:
            self._aired.counts(self.session.aired())
        return True

    def status(self) -> Report:
        ends = {"packets_sent": self.sender, "packets_received": self.receiver}
        return {key: end.counts()["packets"] for key, end in ends.items() if end}

    def close(self, report: Report) -> str | None:
        if self._aired:
            report["transmitter"] = self._aired.counts(self.session.aired())
        return None


class Sending(Schedule):
    """The sending end of a one-way link."""

    mode, unused = "tx", ("maps", "udp_out")

    def _connect(self, sending: Mapping[str, Any], calibration: Stored) -> None:
        self.results.record("tx", [self.session.transmit(self._make_sender(sending))])


class Listening(Schedule):
    """The receiving end of a one-way link."""

    mode, unused = "rx", ("input", "repeat", "maps", "udp_in")

    def _connect(self, sending: Mapping[str, Any], calibration: Stored) -> None:
        self.results.record("rx", self.heard)


class Alone(Schedule):
    """A radio that has the whole period to itself, and hears its own frames and echoes."""

    mode = "duplex"

    def _connect(self, sending: Mapping[str, Any], calibration: Stored) -> None:
        echoes = OwnEchoes(self.session, self._make_sender(sending), calibration())
        self.front_ends.append(echoes)
        self.results.record("tx", echoes.streams[:1])
        self.results.record("echo", echoes.streams[1:])


def schedule_for(session: Session) -> type[Schedule]:
    """The schedule that the radio's open sides allow."""
    radio = session.radio
    return Alone if radio.source and radio.sink else Sending if radio.sink else Listening

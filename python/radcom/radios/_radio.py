"""What opening a radio takes and gives, whatever its driver."""

from __future__ import annotations

import abc
import contextlib
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from gnuradio import gr


class RadioError(RuntimeError):
    """The radio is missing, refuses to stream or has gone silent."""


@dataclass(frozen=True)
class Side:
    """The transmitter or the receiver. A gain of None is the lowest there is."""

    name: str
    channels: Sequence[int] = (0,)
    gain: float | None = None
    antenna: str | None = None
    subdev: str | None = None


@dataclass(frozen=True)
class Request:
    """The user's choices. A side that is None stays off."""

    args: str
    samp_rate: float
    center_freq: float
    tx: Side | None
    rx: Side | None
    lo_offset: float = 0.0
    clock_source: str | None = None
    time_source: str | None = None


def one_of(name: str, value: str, known: Sequence[str]) -> str:
    """The radio's own spelling of `value`."""
    for option in known:
        if option.lower() == value.strip().lower():
            return option
    raise ValueError(f"{name} must be one of {list(known)} on this radio, not {value!r}")


def gain_within(side: Side, lowest: float, highest: float) -> float:
    """The gain to set. Drivers clip silently, which would hide a mistyped one."""
    if side.gain is None:
        return lowest
    if not lowest <= side.gain <= highest:
        raise ValueError(
            f"{side.name}_gain must be from {lowest:g} to {highest:g} dB on this radio, "
            f"not {side.gain:g}"
        )
    return side.gain


def one_line(error: Exception) -> str:
    """A driver's message without its layout."""
    return " ".join(str(error).split())


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    """Turns a driver's complaint into a refusal of the setting `name`."""
    try:
        yield
    except (RuntimeError, ValueError, IndexError) as error:
        raise ValueError(f"{name} is refused by this radio: {one_line(error)}") from None


class Radio(abc.ABC):
    """An open, tuned radio that is not streaming yet. The numbers are the ones it granted."""

    timed: bool
    name: str
    clock_rate: float
    samp_rate: float
    center_freq: float

    def __init__(self, request: Request) -> None:
        self.request = request
        self.source: Any = None
        self.sink: Any = None
        self.gains: dict[str, float] = {}

    @abc.abstractmethod
    def connect_sink(self, top_block: gr.top_block, samples: Any) -> None:
        """Feeds the transmitter from a block or a (block, port)."""

    def restart_receiver(self, lead_time: float) -> bool:
        """Asks again for a timed start that came too late. False if there was none."""
        return False

    def report(self) -> dict[str, Any]:
        """The settings in force."""
        granted = ("clock_rate", "samp_rate", "center_freq")
        return {"device": self.name, **{key: getattr(self, key) for key in granted}, **self.gains}

    def _accept(self, rates: Sequence[float], frequencies: Sequence[float]) -> None:
        wanted = self.request
        for frequency in frequencies:
            # Out of range, a driver tunes as near as it can: into someone else's band.
            if not math.isclose(frequency, wanted.center_freq, rel_tol=1e-6, abs_tol=100):
                raise ValueError(
                    f"center_freq {wanted.center_freq / 1e6:g} MHz is out of this radio's reach"
                    f"{' with this lo_offset' if wanted.lo_offset else ''}; "
                    f"it tuned to {frequency / 1e6:g} MHz"
                )
        if not math.isclose(min(rates), max(rates), rel_tol=1e-9):
            raise ValueError(
                f"samp_rate {wanted.samp_rate:g} gives the transmitter and the receiver different "
                f"rates, {min(rates):.10g} and {max(rates):.10g}"
            )
        self.samp_rate, self.center_freq = rates[0], frequencies[0]
        if not math.isclose(self.samp_rate, wanted.samp_rate, rel_tol=1e-6):
            warnings.warn(
                f"the radio grants {self.samp_rate:.10g} samples per second, "
                f"not {wanted.samp_rate:.10g}; using that",
                stacklevel=2,
            )

"""What opening a radio takes and gives, whatever its driver."""

from __future__ import annotations

import abc
import contextlib
import math
import warnings
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

from .._waveform import Waveform
from ._settings import optional


class RadioError(RuntimeError):
    """The radio is missing, refuses to stream or has gone silent."""


@dataclass(frozen=True)
class Side:
    """The transmitter or the receiver. A gain of None is the lowest there is."""

    name: str
    channels: Sequence[int]
    gain: float | None
    antenna: str | None
    subdev: str | None

    @property
    def channel_argument(self) -> str:
        return "tx_channel" if self.name == "tx" else "rx_channels"


@dataclass(frozen=True)
class Request:
    """The user's choices. A side that is None stays off, and any other None is the driver's."""

    args: str
    waveform: Waveform
    tx: Side | None
    rx: Side | None
    clock_source: str | None
    time_source: str | None
    lo_offset: float
    bandwidth: float | None
    dc_tracking: bool | None
    iq_tracking: bool | None

    @property
    def samp_rate(self) -> float:
        return self.waveform.rate()

    @property
    def center_freq(self) -> float:
        return self.waveform.carrier()


def device_arguments(args: str) -> dict[str, str]:
    """The pairs of a UHD or Soapy argument string."""
    pairs = (part.partition("=") for part in args.split(","))
    return {key.strip(): value.strip() for key, _, value in pairs if key.strip() and value.strip()}


def tone_reach(waveform: Waveform, samp_rate: float) -> float:
    """Hertz from the carrier to the far edge of the outermost tone."""
    highest = float(abs(waveform.tone_frequencies).max()) + 0.5
    return min(highest / waveform.samples_per_subpulse, 0.5) * samp_rate


def megahertz(hertz: float) -> str:
    return f"{hertz / 1e6:.7g} MHz"


def one_of(name: str, value: str, known: Sequence[str]) -> str:
    """The radio's own spelling of `value`."""
    for option in known:
        if option.lower() == value.strip().lower():
            return option
    if not known:
        raise ValueError(f"{name} cannot be chosen on this radio")
    raise ValueError(f"{name} must be one of {list(known)} on this radio, not {value!r}")


def hertz_within(name: str, value: float, lowest: float, highest: float) -> float:
    """Drivers clip silently, which would hide a mistyped value."""
    if not lowest <= value <= highest:
        raise ValueError(
            f"{name} must be from {megahertz(lowest)} to {megahertz(highest)} on this radio, "
            f"not {megahertz(value)}"
        )
    return value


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
    """An open, tuned radio, made by open_radio(). The numbers are the ones that it granted.

    `source` and `sink` are GNU Radio's blocks, or None for a side that is off. `waveform` carries
    the granted rate. `timed` says whether the radio can start its transmitter at a set time, and
    `keeps_phase` whether its receive channels' phase differences outlast a retune.

    Args:
        request: the checked arguments of open_radio().
    """

    timed: bool
    keeps_phase: bool
    name: str
    clock_rate: float
    samp_rate: float
    center_freq: float
    bandwidth: float
    waveform: Waveform
    # A driver that drops its queue when its stream stops must be fed until the queue has gone out.
    _drops_queue = False
    # The samples that are known to fit between the flowgraph and the antenna, or 0.
    _queue_samples = 0

    def __init__(self, request: Request) -> None:
        self._request = request
        self._flowgraphs: weakref.WeakSet[Any] = weakref.WeakSet()  # those of its sessions
        self.source: Any = None
        self.sink: Any = None
        self.rx_channels = tuple(request.rx.channels) if request.rx else ()

    @abc.abstractmethod
    def connect_sink(self, top_block: gr.top_block, samples: Any) -> None:
        """Feeds the transmitter from a block or a (block, port).

        Args:
            top_block: the flowgraph in which to connect.
            samples: the stream to send.
        """

    @abc.abstractmethod
    def _gain_range(self, block: Any) -> tuple[float, float]: ...

    @abc.abstractmethod
    def _set_gain(self, block: Any, channel: int, gain_db: float) -> None: ...

    @abc.abstractmethod
    def _tuning(self) -> tuple[list[float], list[float]]:
        """The rates and the carriers that the driver reports at present."""

    def _restart_receiver(self, lead_time: float) -> bool:
        """Asks again for a timed start that came too late. False if there was none."""
        return False

    def _before_start(self) -> None:  # noqa: B027
        """Called just before a flowgraph starts the radio's blocks."""

    def _after_start(self) -> None:
        """Called once they stream. A RadioError stops the flowgraph."""
        self._check_unchanged()

    def _sides(self) -> list[tuple[Any, Side]]:
        pairs = (self.source, self._request.rx), (self.sink, self._request.tx)
        return [(block, side) for block, side in pairs if block and side]

    def gain_ranges(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest gain in dB, for "tx" and "rx"."""
        return {side.name: self._gain_range(block) for block, side in self._sides()}

    def set_gains(self, tx_gain: float | None = None, rx_gain: float | None = None) -> None:
        """Changes the gains that are given. The radio may be streaming.

        Args:
            tx_gain: the transmit gain in dB.
            rx_gain: the gain of every receive channel in dB.
        """
        gains = {"tx": optional("tx_gain", tx_gain), "rx": optional("rx_gain", rx_gain)}
        for block, side in self._sides():
            if (gain := gains[side.name]) is None:
                continue
            lowest, highest = self._gain_range(block)
            if not lowest <= gain <= highest:
                raise ValueError(
                    f"{side.name}_gain must be from {lowest:g} to {highest:g} dB on this radio, "
                    f"not {gain:g}"
                )
            for channel in range(len(side.channels)):
                self._set_gain(block, channel, gain)

    def _set_requested_gains(self) -> None:
        lowest = {name: limits[0] for name, limits in self.gain_ranges().items()}
        gains = {
            f"{side.name}_gain": lowest[side.name] if side.gain is None else side.gain
            for _, side in self._sides()
        }
        self.set_gains(**gains)

    def report(self) -> dict[str, Any]:
        """The settings in force."""
        granted = ("clock_rate", "samp_rate", "center_freq", "bandwidth")
        report = {"device": self.name, **{key: getattr(self, key) for key in granted}}
        report["lo_offset"] = self._request.lo_offset
        return report | {f"{side.name}_gain_db": block.get_gain(0) for block, side in self._sides()}

    def close(self) -> None:
        """Lets go of the device. It closes once no flowgraph of yours holds its blocks."""
        for flowgraph in list(self._flowgraphs):
            flowgraph.release()
        self.source = self.sink = None

    def __enter__(self) -> Radio:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _accept_rate(self) -> None:
        rates, wanted = self._tuning()[0], self._request.samp_rate
        if not math.isclose(min(rates), max(rates), rel_tol=1e-9):
            raise ValueError(
                f"samp_rate {wanted:g} gives the transmitter and the receiver different "
                f"rates, {min(rates):.10g} and {max(rates):.10g}"
            )
        self.samp_rate = rates[0]
        self.waveform = self._request.waveform.replace(
            samp_rate=self.samp_rate, center_freq=self._request.center_freq
        )
        if not math.isclose(self.samp_rate, wanted, rel_tol=1e-6):
            warnings.warn(
                f"the radio grants {self.samp_rate:.10g} samples per second, "
                f"not {wanted:.10g}; using that",
                stacklevel=2,
            )

    def _stray_carrier(self) -> float | None:
        for carrier in self._tuning()[1]:
            if not math.isclose(carrier, self._request.center_freq, rel_tol=1e-6, abs_tol=100):
                return carrier
        return None

    def _accept_carrier(self) -> None:
        # Out of range, a driver tunes as near as it can: into someone else's band.
        if (stray := self._stray_carrier()) is not None:
            raise ValueError(
                f"center_freq {megahertz(self._request.center_freq)} is out of this radio's reach"
                f"{' with this lo_offset' if self._request.lo_offset else ''}; "
                f"it tuned to {megahertz(stray)}"
            )
        self.center_freq = self._tuning()[1][0]

    def _check_unchanged(self) -> None:
        """Making a streamer can change a radio's clock, and with it the rate and the carrier."""
        if (stray := self._stray_carrier()) is not None:
            change = f"its carrier moved to {megahertz(stray)}"
        elif any(
            not math.isclose(rate, self.samp_rate, rel_tol=1e-9) for rate in self._tuning()[0]
        ):
            change = "its sample rate changed"
        else:
            return
        if self.sink:
            self.set_gains(tx_gain=self._gain_range(self.sink)[0])
        raise RadioError(
            f"the radio was stopped: {change} as its streams were opened; "
            "give it a master_clock_rate in its device arguments"
        )

    def _check_filter(self, bandwidth: float) -> None:
        """The analogue filter is centred on the oscillator, and the tones must fit in it."""
        offset, reach = self._request.lo_offset, tone_reach(self.waveform, self.samp_rate)
        if abs(offset) + reach <= bandwidth / 2:
            return
        if self._request.bandwidth:
            raise ValueError(
                f"bandwidth must be at least {megahertz(2 * (abs(offset) + reach))} for these "
                f"tones{' and this lo_offset' if offset else ''}, not {megahertz(bandwidth)}"
            )
        if offset and bandwidth:
            refuse_offset(
                offset, bandwidth / 2 - reach, f"its filter is {megahertz(bandwidth)} wide"
            )

    def _warn_of_spur(self) -> None:
        offset = abs(self._request.lo_offset)
        if 0 < offset < self.samp_rate / 2:
            among = offset < tone_reach(self.waveform, self.samp_rate)
            warnings.warn(
                f"an LO offset of {megahertz(offset)} leaves the oscillator's spur "
                f"{'among the tones' if among else 'in the received band'}; more than "
                f"{megahertz(self.samp_rate / 2)} takes it out",
                stacklevel=2,
            )


def refuse_offset(offset: float, limit: float, reason: str) -> None:
    """Names the largest LO offset that would do."""
    allowed = f"within {megahertz(math.floor(limit))} of 0" if limit >= 1 else "0"
    raise ValueError(f"lo_offset must be {allowed} at this rate, not {megahertz(offset)}: {reason}")

"""A radio without timed transmit, through gr-soapy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from gnuradio import gr, soapy

from ._radio import (
    Radio,
    RadioError,
    Request,
    Side,
    blaming,
    device_arguments,
    hertz_within,
    one_line,
    one_of,
)

_MODULES = {
    "plutosdr": "the module SoapyPlutoSDR",
    "lime": "the package soapysdr-module-lms7",
    "bladerf": "the package soapysdr-module-bladerf",
    "hackrf": "the package soapysdr-module-hackrf",
    "rtlsdr": "the package soapysdr-module-rtlsdr",
    "uhd": "the package soapysdr-module-uhd",
}
# gr-soapy's Python blocks cannot ask a driver whether it is full duplex.
_ONE_WAY = {
    "hackrf": "mode must be tx or rx on a HackRF, which cannot send and receive at once",
    "rtlsdr": "mode must be rx on an RTL-SDR, which cannot transmit",
}
# Fifteen buffers in a HackRF's driver, and four USB transfers.
_HACKRF_QUEUE = 19 * 131072
# A Lime would queue millions of samples, which is more than the search for the direct path covers.
_LIME_QUEUE_S, _LEAST_LIME_QUEUE = 0.05, 65536
_NO_OFFSET = "lo_offset must be 0 on this radio: its Soapy driver cannot tune with an offset"


def _span(ranges: Sequence[Any]) -> tuple[float, float]:
    return min(part.minimum() for part in ranges), max(part.maximum() for part in ranges)


def _nearest_above(value: float, ranges: Sequence[Any]) -> float:
    """The least that the ranges hold from `value` on, or else the most."""
    fitting = [max(value, part.minimum()) for part in ranges if part.maximum() >= value]
    return float(min(fitting, default=_span(ranges)[1]))


class SoapyRadio(Radio):
    """Opens and tunes a Soapy device: references, rate, carrier, filters, then gains."""

    timed = False
    _drops_queue = True  # gr-soapy closes the stream as the flowgraph stops

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.name = request.args
        given = device_arguments(request.args)
        self._driver = given.get("remote:driver", given["driver"]).lower()
        if self._driver in _ONE_WAY and request.tx and (request.rx or self._driver == "rtlsdr"):
            raise ValueError(_ONE_WAY[self._driver])
        # These have a B210's transceiver, whose two channels share one synthesizer.
        self.keeps_phase = self._driver in ("plutosdr", "bladerf")
        if request.tx:
            self.sink = self._open(request.tx, soapy.sink, self._choose_queue(given))
        if request.rx:
            self.source = self._open(request.rx, soapy.source)
        board = self.source or self.sink
        if clock := request.clock_source:
            board.set_clock_source(one_of("clock_source", clock, board.list_clock_sources()))
        if pps := request.time_source:
            board.set_time_source(one_of("time_source", pps, board.list_time_sources()))
        channels = [(block, side, n) for block, side in self._sides() for n in side.channels]
        for block, _, channel in channels:
            self._set_rate(block, channel)
        self._accept_rate()
        for block, side, channel in channels:
            self._tune(block, side, channel)
            self._set_filter(block, channel)
        self._accept_carrier()
        for channel in self.rx_channels:
            self._prepare_receiver(channel)
        self._set_requested_gains()
        self._warn_of_spur()
        self.clock_rate = board.get_master_clock_rate()

    def _choose_queue(self, given: dict[str, str]) -> str:
        """Notes how much the transmitter queues, and returns its stream arguments."""
        if self._driver == "hackrf":
            self._queue_samples = _HACKRF_QUEUE
        if self._driver != "lime" or "txBufferLength" in given:
            return ""
        length = max(round(_LIME_QUEUE_S * self._request.samp_rate), _LEAST_LIME_QUEUE)
        self._queue_samples = 2 * length  # some versions round it up to a power of two
        return f"bufferLength={length}"

    def _open(self, side: Side, make: Any, stream_args: str = "") -> Any:
        args, count = self._request.args, len(side.channels)
        if list(side.channels) != list(range(count)):
            raise ValueError(f"{side.channel_argument} must count up from 0 on a Soapy radio")
        tuning = f"OFFSET={self._request.lo_offset}" if self._request.lo_offset else ""
        try:
            block = make(args, "fc32", count, "", stream_args, [tuning] * count, [""] * count)
        except (RuntimeError, ValueError) as error:
            if "Unsupported tune argument" in str(error):
                raise ValueError(_NO_OFFSET) from None
            if "Unsupported number of channels" in str(error):
                lacking = "transmit" if side.name == "tx" else f"receive on {count} channels"
                raise ValueError(f"this radio's Soapy driver cannot {lacking}") from None
            module = _MODULES.get(self._driver, "its Soapy module")
            raise RadioError(
                f"cannot open the radio {args!r} ({one_line(error)}); it needs {module}, and "
                "`SoapySDRUtil --find` lists the radios that can be seen"
            ) from None
        if side.subdev:
            with blaming(f"{side.name}_subdev"):
                block.set_frontend_mapping(side.subdev)
        return block

    def _set_rate(self, block: Any, channel: int) -> None:
        wanted, ranges = self._request.samp_rate, block.get_sample_rate_range(channel)
        try:
            block.set_sample_rate(channel, wanted)
        except (RuntimeError, ValueError) as error:
            if not ranges or _nearest_above(wanted, ranges) == wanted:
                raise ValueError(f"samp_rate is refused by this radio: {one_line(error)}") from None
            lowest, highest = _span(ranges)
            raise ValueError(
                f"samp_rate must be one that this radio's driver lists, from {lowest / 1e6:g} to "
                f"{highest / 1e6:g} MS/s, such as {_nearest_above(wanted, ranges) / 1e6:g}; "
                f"not {wanted / 1e6:g}"
            ) from None

    def _tune(self, block: Any, side: Side, channel: int) -> None:
        carrier, offset = self._request.center_freq, self._request.lo_offset
        if ranges := block.get_frequency_range(channel):
            hertz_within("center_freq", carrier, *_span(ranges))
        with blaming("center_freq"):
            block.set_frequency(channel, carrier)
        # Lime's driver takes the offset, and does nothing with it.
        if offset and not math.isclose(
            block.get_frequency(channel, "RF") - carrier, offset, rel_tol=0.1
        ):
            raise ValueError(_NO_OFFSET)
        if side.antenna:
            known = block.list_antennas(channel)
            block.set_antenna(channel, one_of(f"{side.name}_antenna", side.antenna, known))

    def _set_filter(self, block: Any, channel: int) -> None:
        """Always, because the drivers of Pluto and bladeRF leave the filter as they find it."""
        wanted, ranges = self._request.bandwidth, block.get_bandwidth_range(channel)
        if wanted and not ranges:
            raise ValueError("bandwidth cannot be chosen on this radio")
        if wanted:
            block.set_bandwidth(channel, hertz_within("bandwidth", wanted, *_span(ranges)))
        elif ranges:
            needed = self.samp_rate + 2 * abs(self._request.lo_offset)
            block.set_bandwidth(channel, _nearest_above(needed, ranges))
        self.bandwidth = block.get_bandwidth(channel)
        self._check_filter(self.bandwidth)

    def _prepare_receiver(self, channel: int) -> None:
        source, request = self.source, self._request
        # Automatic gain would modulate the leakage that the radar has to cancel.
        if source.has_gain_mode(channel):
            source.set_gain_mode(channel, False)
        for name, mode in (("dc_tracking", "dc_offset_mode"), ("iq_tracking", "iq_balance_mode")):
            if (wanted := getattr(request, name)) is None:
                continue
            # Both ways, because Pluto's driver offers a switch that is wired to nothing.
            for setting in (not wanted, wanted):
                if offered := getattr(source, f"has_{mode}")(channel):
                    getattr(source, f"set_{mode}")(channel, setting)
                if not offered or getattr(source, f"get_{mode}")(channel) != setting:
                    raise ValueError(f"{name} cannot be switched through this radio's Soapy driver")

    def _gain_range(self, block: Any) -> tuple[float, float]:
        return _span([block.get_gain_range(0)])

    def _set_gain(self, block: Any, channel: int, gain_db: float) -> None:
        block.set_gain(channel, gain_db)

    def _tuning(self) -> tuple[list[float], list[float]]:
        sides = self._sides()
        return [block.get_sample_rate(0) for block, _ in sides], [
            block.get_frequency(n) for block, side in sides for n in side.channels
        ]

    def connect_sink(self, top_block: gr.top_block, samples: Any) -> None:
        top_block.connect(samples, (self.sink, 0))

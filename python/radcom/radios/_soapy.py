"""A radio without timed transmit, through gr-soapy."""

from __future__ import annotations

from typing import Any

from gnuradio import gr, soapy

from ._radio import Radio, RadioError, Request, Side, blaming, gain_within, one_line, one_of


class SoapyRadio(Radio):
    """Opens and tunes a Soapy device."""

    timed = False

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        sides = []
        if request.rx:
            self.source = self._open(request.rx, soapy.source)
            sides.append((self.source, request.rx))
        if request.tx:
            self.sink = self._open(request.tx, soapy.sink)
            sides.append((self.sink, request.tx))

        board = sides[0][0]
        if clock := request.clock_source:
            board.set_clock_source(one_of("clock_source", clock, board.list_clock_sources()))
        if pps := request.time_source:
            board.set_time_source(one_of("time_source", pps, board.list_time_sources()))
        for block, side in sides:
            self._tune(block, side)
        self._accept(
            [block.get_sample_rate(0) for block, _ in sides],
            [block.get_frequency(n) for block, side in sides for n in side.channels],
        )
        self.name = request.args
        self.clock_rate = board.get_master_clock_rate()

    def _open(self, side: Side, make: Any) -> Any:
        count = len(side.channels)
        if list(side.channels) != list(range(count)):
            option = "tx_channel" if side.name == "tx" else "rx_channels"
            raise ValueError(f"{option} must count up from 0 on a Soapy radio")
        tuning = f"OFFSET={self.request.lo_offset}" if self.request.lo_offset else ""
        try:
            block = make(self.request.args, "fc32", count, "", "", [tuning] * count, [""] * count)
        except RuntimeError as error:
            raise RadioError(
                f"cannot open the radio {self.request.args!r} ({one_line(error)}); "
                "`SoapySDRUtil --find` lists the ones it can see"
            ) from None
        if side.subdev:
            with blaming(f"{side.name}_subdev"):
                block.set_frontend_mapping(side.subdev)
        return block

    def _tune(self, block: Any, side: Side) -> None:
        for channel in side.channels:
            # Automatic gain would modulate the leakage that the radar has to cancel.
            if side.name == "rx" and block.has_gain_mode(channel):
                block.set_gain_mode(channel, False)
            gains = block.get_gain_range(channel)
            block.set_gain(channel, gain_within(side, gains.minimum(), gains.maximum()))
            with blaming("samp_rate"):
                block.set_sample_rate(channel, self.request.samp_rate)
            with blaming("center_freq"):
                block.set_frequency(channel, self.request.center_freq)
            if side.antenna:
                known = block.list_antennas(channel)
                block.set_antenna(channel, one_of(f"{side.name}_antenna", side.antenna, known))
        self.gains[f"{side.name}_gain_db"] = block.get_gain(0)

    def connect_sink(self, top_block: gr.top_block, samples: Any) -> None:
        top_block.connect(samples, (self.sink, 0))

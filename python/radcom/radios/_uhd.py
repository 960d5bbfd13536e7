"""A USRP, through gr-uhd."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr, uhd

from ._radio import Radio, RadioError, Request, Side, blaming, gain_within, one_line, one_of

_LOCK_PATIENCE_S = 5.0


class UhdRadio(Radio):
    """Opens and tunes a USRP."""

    timed = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._idle_channels: list[int] = []
        sides = []
        if request.rx:
            self.source = self._open(request.rx, uhd.usrp_source)
            sides.append((self.source, request.rx))
        if request.tx:
            # A B210 runs one channel each way or two each way, never two and one.
            both = request.rx is not None and len(request.rx.channels) == 2
            if both and self._identity(self.source).startswith("B2"):
                self._idle_channels = [0 if request.tx.channels[0] else 1]
            self.sink = self._open(request.tx, uhd.usrp_sink, self._idle_channels)
            sides.append((self.sink, request.tx))

        board = sides[0][0]
        self._choose_references(board)
        for block, side in sides:
            self._tune(block, side)
        self._accept(
            [block.get_samp_rate() for block, _ in sides],
            [block.get_center_freq(n) for block, side in sides for n in range(len(side.channels))],
        )
        self.name = self._identity(board)
        self.clock_rate = board.get_clock_rate(0)
        self._set_time(board)
        if request.rx:
            # A packet at a time, gr-uhd's default, wakes every block too often at high rates.
            self.source.set_recv_timeout(0.1, False)
            for port in range(len(request.rx.channels)):
                self.source.set_min_output_buffer(port, min(int(self.samp_rate / 250), 1 << 16))

    def _make(self, make: Any, channels: list[int]) -> Any:
        args = self.request.args
        try:
            return make(args, uhd.stream_args("fc32", channels=channels))
        except RuntimeError as error:
            text = one_line(error)
        if "No devices found" in text:
            raise RadioError(
                f"no USRP answers to {args!r}; `uhd_find_devices` lists the ones it can see"
            )
        if "invalid args string" in text:
            raise ValueError(f"args must be key=value pairs, not {args!r}")
        raise RadioError(f"cannot open the USRP {args!r}: {text}")

    def _open(self, side: Side, make: Any, more_channels: Sequence[int] = ()) -> Any:
        # Channel 0 first. The others depend on the subdevices, and gr-uhd's sink, given a channel
        # that does not exist, leaves a thread behind that crashes the process.
        block = self._make(make, [0])
        if side.subdev:
            with blaming(f"{side.name}_subdev"):
                block.set_subdev_spec(side.subdev, 0)
                block.get_center_freq(0)
        channels = [*side.channels, *more_channels]
        if channels == [0]:
            return block
        boards = range(block.get_num_mboards())
        count = sum(len(block.get_subdev_spec(board).split()) for board in boards)
        if max(channels) >= count:
            option = "tx_channel" if side.name == "tx" else "rx_channels"
            raise ValueError(f"{option} must be below {count} on this radio, not {max(channels)}")
        return self._make(make, channels)

    def _identity(self, block: Any) -> str:
        try:
            info = dict(block.get_usrp_info(0))
        except RuntimeError:  # drivers from outside UHD need not have an EEPROM
            return self.request.args
        return f"{info.get('mboard_id', 'USRP')} {info.get('mboard_serial', '')}".strip()

    def _choose_references(self, board: Any) -> None:
        clock, pps = self.request.clock_source, self.request.time_source
        if pps:
            board.set_time_source(one_of("time_source", pps, board.get_time_sources(0)), 0)
        if not clock:
            return
        board.set_clock_source(one_of("clock_source", clock, board.get_clock_sources(0)), 0)
        if clock.lower() == "internal" or "ref_locked" not in board.get_mboard_sensor_names(0):
            return
        deadline = time.monotonic() + _LOCK_PATIENCE_S
        while not board.get_mboard_sensor("ref_locked", 0).to_bool():
            if time.monotonic() > deadline:
                raise RadioError(f"the radio does not lock to the clock source {clock!r}")
            time.sleep(0.1)

    def _tune(self, block: Any, side: Side) -> None:
        request = self.request
        with blaming("samp_rate"):
            block.set_samp_rate(request.samp_rate)
        # Without an offset UHD chooses one itself, which some daughterboards need.
        offset = [request.lo_offset] if request.lo_offset else []
        count = len(side.channels)
        for channel in range(count + (len(self._idle_channels) if block is self.sink else 0)):
            gains = block.get_gain_range(channel)
            gain = gain_within(side, gains.start(), gains.stop())
            block.set_gain(gain if channel < count else gains.start(), channel)
            with blaming("center_freq"):
                block.set_center_freq(uhd.tune_request(request.center_freq, *offset), channel)
            if side.antenna:
                known = block.get_antennas(channel)
                block.set_antenna(one_of(f"{side.name}_antenna", side.antenna, known), channel)
        self.gains[f"{side.name}_gain_db"] = block.get_gain(0)

    def _set_time(self, board: Any) -> None:
        """Once, for both directions, and after the rate: that may change the master clock."""
        if (self.request.time_source or "internal").lower() in ("internal", "none"):
            board.set_time_now(uhd.time_spec(0.0))
            return
        try:
            board.set_time_unknown_pps(uhd.time_spec(0.0))
        except RuntimeError as error:
            raise RadioError(f"no pulse from the time source: {one_line(error)}") from None

    def connect_sink(self, top_block: gr.top_block, samples: Any) -> None:
        top_block.connect(samples, (self.sink, 0))
        if self._idle_channels:
            top_block.connect(blocks.null_source(gr.sizeof_gr_complex), (self.sink, 1))

    def restart_receiver(self, lead_time: float) -> bool:
        # gr-uhd starts one channel at once, and several at a set time.
        if self.request.rx is None or len(self.request.rx.channels) == 1:
            return False
        modes = uhd.stream_mode_t
        self.source.issue_stream_cmd(uhd.stream_cmd_t(modes.STREAM_MODE_STOP_CONTINUOUS))
        command = uhd.stream_cmd_t(modes.STREAM_MODE_START_CONTINUOUS)
        command.stream_now = False
        command.time_spec = uhd.time_spec(self.source.get_time_now().get_real_secs() + lead_time)
        self.source.issue_stream_cmd(command)
        return True

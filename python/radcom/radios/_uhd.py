"""A USRP, through gr-uhd."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr, uhd

from . import _clocks
from ._radio import (
    Radio,
    RadioError,
    Request,
    Side,
    blaming,
    device_arguments,
    hertz_within,
    megahertz,
    one_line,
    one_of,
    tone_reach,
)

_LOCK_PATIENCE_S = 5.0
_TUNING_LEAD_S = 0.1
# UHD gives a B2xx 16 USB frames each way: 1.6 ms at 20 MS/s. These take 6 of the 16 MB that Linux
# allows. A send queue also delays what is in it, so its depth follows the rate.
_RECV_FRAMES, _SEND_FRAMES, _SEND_QUEUE_S, _SAMPLES_PER_FRAME = 512, (32, 256), 0.05, 2040
# A B2xx calibrates its receiver again after a step of 100 MHz, or by one report of 200.
_CALIBRATING_STEP = 400e6
_UNSHARED = ("internal", "none")


def _boards(block: Any) -> range:
    """gr-uhd gives a setting to the first motherboard alone, unless it is told of each."""
    return range(block.get_num_mboards())


def keeps_phase(
    name: str, fronts: Sequence[str], channels: Sequence[int], request: Request
) -> bool:
    """Whether the phases between receive channels with these daughterboards outlast a retune."""
    # One synthesizer serves all of these.
    if len(channels) < 2 or name.startswith(("B2", "virtual")):
        return True
    # So has each pair of an N310. An SBX, and a UBX in an X3x0, resets at a timed tuning.
    kinds = ["SBX", *["UBX"] * name.startswith("X3")]
    kinds += ["Magnesium"] * (len({channel // 2 for channel in channels}) == 1)
    if not all(front.startswith(tuple(kinds)) for front in fronts):
        return False
    slow_clock = float(device_arguments(request.args).get("dboard_clock_rate", 0)) == 20e6
    if request.center_freq >= 1e9 or slow_clock or not any("UBX" in front for front in fronts):
        return True
    warnings.warn(
        "below 1 GHz, UBX boards keep their phases only with dboard_clock_rate=20e6 in the "
        "device arguments",
        stacklevel=2,
    )
    return False


class UhdRadio(Radio):
    """Opens and tunes a USRP: references, clock, rate, time, carrier, filters, then gains."""

    timed = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._args = request.args
        self._streamed: dict[str, list[int]] = {}  # with a B210's silent second transmitter
        # Queues are set as a device is opened, so a B2xx not named by its type is opened twice.
        # Any other stays open in `first` meanwhile.
        typed = device_arguments(request.args).get("type") == "b200"
        first = None if typed else self._make("rx", [0])
        self._is_b2xx = typed or self._identity(first).startswith("B2")
        if self._is_b2xx:
            first, self._args = None, self._with_queues(request.args)
        if request.rx:
            self.source = self._open(request.rx)
        if request.tx:
            self.sink = self._open(request.tx)
        board = self.source or self.sink
        self.name = self._identity(board)
        self._choose_references(board)
        self._set_rate(board)
        self._set_time(board)
        for block, side in self._sides():
            self._tune(block, side)
            self._set_filter(block, side)
        self._accept_carrier()
        if self._is_b2xx:
            self._check_oscillator()
            self._try_streamers()
        self._set_requested_gains()
        self._warn_of_spur()
        self.keeps_phase = keeps_phase(self.name, self._fronts(), self.rx_channels, request)
        if request.rx:
            self._prepare_receiver()

    def _with_queues(self, args: str) -> str:
        samples = _SEND_QUEUE_S * self._request.samp_rate * max(len(self.rx_channels), 1)
        fewest, most = _SEND_FRAMES
        queues = {
            "num_recv_frames": _RECV_FRAMES,
            "num_send_frames": min(max(math.ceil(samples / _SAMPLES_PER_FRAME), fewest), most),
        }
        given = device_arguments(args)
        return ",".join([args, *(f"{key}={n}" for key, n in queues.items() if key not in given)])

    def _make(self, side: str, channels: list[int], *more: Any) -> Any:
        make = uhd.usrp_sink if side == "tx" else uhd.usrp_source
        try:
            return make(self._args, uhd.stream_args("fc32", channels=channels), *more)
        except RuntimeError as error:
            args, text = self._request.args, one_line(error)
        if "No devices found" in text:
            raise RadioError(
                f"no USRP answers to {args!r}; `uhd_find_devices` lists the ones it can see"
            )
        if "invalid args string" in text:
            raise ValueError(f"args must be key=value pairs, not {args!r}")
        raise RadioError(f"cannot open the USRP {args!r}: {text}")

    def _open(self, side: Side) -> Any:
        # Channel 0 first. The others depend on the subdevices, and gr-uhd's sink, given a channel
        # that does not exist, leaves a thread behind that crashes the process.
        block = self._make(side.name, [0])
        if side.subdev:
            with blaming(f"{side.name}_subdev"):
                for number in _boards(block):
                    block.set_subdev_spec(side.subdev, number)
                block.get_center_freq(0)
        channels = list(side.channels)
        # A B210 runs one channel each way or two each way, never two and one.
        if side.name == "tx" and self._is_b2xx and len(self.rx_channels) == 2:
            channels.append(0 if channels[0] else 1)
        self._streamed[side.name] = channels
        if channels == [0]:
            return block
        count = sum(len(block.get_subdev_spec(board).split()) for board in _boards(block))
        if max(channels) >= count:
            raise ValueError(
                f"{side.channel_argument} must be below {count} on this radio, not {max(channels)}"
            )
        return self._make(side.name, channels)

    def _identity(self, block: Any) -> str:
        try:
            info = dict(block.get_usrp_info(0))
        except RuntimeError:  # drivers from outside UHD need not have an EEPROM
            return self._request.args
        return f"{info.get('mboard_id', 'USRP')} {info.get('mboard_serial', '')}".strip()

    def _choose_references(self, board: Any) -> None:
        clock, pps = self._request.clock_source, self._request.time_source
        shared = all((source or "internal").lower() not in _UNSHARED for source in (clock, pps))
        if len(_boards(board)) > 1 and not shared:
            raise ValueError(
                f"args names {len(_boards(board))} boards, which need a reference and a pulse in "
                "common: give clock_source and time_source, each as external or gpsdo"
            )
        for n in _boards(board):
            if pps:
                board.set_time_source(one_of("time_source", pps, board.get_time_sources(n)), n)
            if clock:
                board.set_clock_source(one_of("clock_source", clock, board.get_clock_sources(n)), n)
        if clock and clock.lower() != "internal":
            for number in _boards(board):
                self._await_lock(board, number)

    def _await_lock(self, board: Any, number: int) -> None:
        if "ref_locked" not in board.get_mboard_sensor_names(number):
            return
        deadline = time.monotonic() + _LOCK_PATIENCE_S
        while not board.get_mboard_sensor("ref_locked", number).to_bool():
            if time.monotonic() > deadline:
                which = f"board {number}" if len(_boards(board)) > 1 else "the radio"
                source = self._request.clock_source
                raise RadioError(f"{which} does not lock to the clock source {source!r}")
            time.sleep(0.1)

    def _set_rate(self, board: Any) -> None:
        request, waveform = self._request, self._request.waveform
        if self._is_b2xx and "master_clock_rate" not in device_arguments(request.args):
            # Setting the clock also stops UHD from choosing it again for each streamer.
            channels = max(map(len, self._streamed.values()))
            reach = tone_reach(waveform, request.samp_rate)
            clock = _clocks.b2xx_clock(request.samp_rate, channels, request.lo_offset, reach)
            with blaming("samp_rate"):
                board.set_clock_rate(clock, 0)
        with blaming("samp_rate"):
            for block, _ in self._sides():
                block.set_samp_rate(request.samp_rate)
        self._accept_rate()
        self.clock_rate = board.get_clock_rate(0)
        reach = tone_reach(waveform, self.samp_rate)
        _clocks.check_offset(self.clock_rate, request.lo_offset, reach)
        outer_tone = reach - 0.5 * self.samp_rate / waveform.samples_per_subpulse
        _clocks.warn_without_half_band(self.clock_rate, self.samp_rate, outer_tone)

    def _set_time(self, board: Any) -> None:
        """Once, for both directions, and after the clock that counts it."""
        if (self._request.time_source or "internal").lower() in _UNSHARED:
            board.set_time_now(uhd.time_spec(0.0))
            return
        try:
            board.set_time_unknown_pps(uhd.time_spec(0.0))
        except RuntimeError as error:
            raise RadioError(f"no pulse from the time source: {one_line(error)}") from None

    def _carrier(self, step: float = 0.0) -> Any:
        # Without an offset UHD chooses one itself, which some daughterboards need.
        offset = [self._request.lo_offset] if self._request.lo_offset else []
        return uhd.tune_request(self._request.center_freq + step, *offset)

    def _tune(self, block: Any, side: Side) -> None:
        channels = range(len(self._streamed[side.name]))
        for channel in channels:
            block.set_gain(block.get_gain_range(channel).start(), channel)
            if side.antenna:
                known = block.get_antennas(channel)
                block.set_antenna(one_of(f"{side.name}_antenna", side.antenna, known), channel)
        # Separate synthesizers come up with the same phases only if they are tuned at one instant.
        at_once = len(side.channels) > 1 and not self._is_b2xx
        if at_once:
            instant = block.get_time_now() + uhd.time_spec(_TUNING_LEAD_S)
            for number in _boards(block):
                block.set_command_time(instant, number)
        try:
            with blaming("center_freq"):
                results = [block.set_center_freq(self._carrier(), n) for n in channels]
        finally:
            if at_once:
                for number in _boards(block):
                    block.clear_command_time(number)
                time.sleep(_TUNING_LEAD_S)
        self._oscillator = results[0].actual_rf_freq

    def _set_filter(self, block: Any, side: Side) -> None:
        if wanted := self._request.bandwidth:
            limits = block.get_bandwidth_range(0)
            hertz_within("bandwidth", wanted, limits.start(), limits.stop())
            for channel in range(len(self._streamed[side.name])):
                block.set_bandwidth(wanted, channel)
        self.bandwidth = block.get_bandwidth(0)
        if self._is_b2xx:  # it reports what was asked for, and narrows that to the clock
            self.bandwidth = min(self.bandwidth, self.clock_rate)
        self._check_filter(self.bandwidth)

    def _check_oscillator(self) -> None:
        """Past the oscillator's range, UHD makes up the rest in the DSP and says nothing."""
        wanted = self._request.center_freq + self._request.lo_offset
        if not math.isclose(self._oscillator, wanted, rel_tol=1e-6):
            raise ValueError(
                f"center_freq{' plus lo_offset' if self._request.lo_offset else ''} is "
                f"{megahertz(wanted)}, and this radio's oscillator stops at "
                f"{megahertz(self._oscillator)}"
            )

    def _try_streamers(self) -> None:
        """Makes the streamers once, with blocks that neither start a stream nor send a sample.

        Only a B2xx's can change its clock. Every radio is checked again as a Session starts.
        """
        inert = {"rx": False, "tx": "no_such_tag"}  # no stream command; wait for a tagged burst
        trials = [
            self._make(s.name, self._streamed[s.name], inert[s.name]) for _, s in self._sides()
        ]
        try:
            for trial in trials:
                trial.start()
        except RuntimeError as error:
            raise RadioError(f"the radio did not start streaming: {one_line(error)}") from None
        if self.source:
            self._calibrate_dc()
        self._check_unchanged()

    def _calibrate_dc(self) -> None:
        """Tuned with no streamer, a B2xx may keep an offset that takes most of its headroom."""
        away = -_CALIBRATING_STEP if self._request.center_freq > 1e9 else _CALIBRATING_STEP
        for step in (away, 0.0):
            self.source.set_center_freq(self._carrier(step), 0)

    def _before_start(self) -> None:
        # Making its streamer halts a B2xx for a calibration. GNU Radio starts all blocks at once,
        # so that would spoil the receiver's first samples.
        if self._is_b2xx and self.sink:
            try:
                self.sink.start()
            except RuntimeError as error:
                raise RadioError(f"the radio did not start streaming: {one_line(error)}") from None

    def _after_start(self) -> None:
        super()._after_start()
        # That calibration also stops the IQ tracking, which UHD has on by default.
        if self._is_b2xx and self.source and self._request.iq_tracking is not False:
            self.source.set_auto_iq_balance(True, 0)

    def _prepare_receiver(self) -> None:
        # A packet at a time, gr-uhd's default, wakes every block too often at high rates.
        self.source.set_recv_timeout(0.1, False)
        for channel in range(len(self.rx_channels)):
            self.source.set_min_output_buffer(channel, min(int(self.samp_rate / 250), 1 << 16))
            if self._request.dc_tracking is not None:
                with blaming("dc_tracking"):
                    self.source.set_auto_dc_offset(self._request.dc_tracking, channel)
            if self._request.iq_tracking is not None:
                with blaming("iq_tracking"):
                    self.source.set_auto_iq_balance(self._request.iq_tracking, channel)

    def _fronts(self) -> list[str]:
        """The daughterboard of each receive channel, where there are several."""
        channels = range(len(self.rx_channels) if len(self.rx_channels) > 1 else 0)
        return [dict(self.source.get_usrp_info(n)).get("rx_subdev_name", "") for n in channels]

    def _gain_range(self, block: Any) -> tuple[float, float]:
        gains = block.get_gain_range(0)
        return gains.start(), gains.stop()

    def _set_gain(self, block: Any, channel: int, gain_db: float) -> None:
        block.set_gain(gain_db, channel)

    def _tuning(self) -> tuple[list[float], list[float]]:
        sides = self._sides()
        return [block.get_samp_rate() for block, _ in sides], [
            block.get_center_freq(n) for block, side in sides for n in range(len(side.channels))
        ]

    def connect_sink(self, top_block: gr.top_block, samples: Any) -> None:
        top_block.connect(samples, (self.sink, 0))
        if len(self._streamed["tx"]) > 1:
            top_block.connect(blocks.null_source(gr.sizeof_gr_complex), (self.sink, 1))

    def _restart_receiver(self, lead_time: float) -> bool:
        # gr-uhd starts one channel at once, and several at a set time.
        if len(self.rx_channels) < 2:
            return False
        modes = uhd.stream_mode_t
        self.source.issue_stream_cmd(uhd.stream_cmd_t(modes.STREAM_MODE_STOP_CONTINUOUS))
        command = uhd.stream_cmd_t(modes.STREAM_MODE_START_CONTINUOUS)
        command.stream_now = False
        command.time_spec = uhd.time_spec(self.source.get_time_now().get_real_secs() + lead_time)
        self.source.issue_stream_cmd(command)
        return True

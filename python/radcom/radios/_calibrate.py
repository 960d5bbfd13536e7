"""Measuring a radio's delay, and the phases and gains of its receive channels."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import _radar, files
from .._flowgraph import guarded
from .._lifetime import Anchored
from .._link.transmitter import transmitter
from .._radar.settings import RADAR_DEFAULTS
from .._radar.settings import RANGES as RADAR_RANGES
from ._calibration import Calibration
from ._radio import Radio, RadioError
from ._session import Session
from ._settings import DEFAULTS, checked, optional

Samples = NDArray[np.complex64]

_RESTART = pmt.intern("radcom_restart")
# The strongest path is far above the noise, and a target needs the radar's whole interval.
_PULSES_FOR_STRONGEST = 256


class _capture(Anchored, gr.sync_block):
    """Keeps the first `length` samples of its inputs that follow one another without a gap."""

    def __init__(self, streams: int, length: int) -> None:
        super().__init__("capture", [np.complex64] * streams, None)
        self.samples: Samples = np.empty((streams, length), np.complex64)
        self._filled = 0

    @property
    def full(self) -> bool:
        return bool(self._filled == self.samples.shape[1])

    @guarded
    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        count, first = len(input_items[0]), 0
        if self.full:
            return count
        if tags := self.get_tags_in_window(0, 0, count, _RESTART):
            first, self._filled = max(tag.offset for tag in tags) - self.nitems_read(0), 0
        taken = min(count - first, self.samples.shape[1] - self._filled)
        for row, stream in zip(self.samples, input_items, strict=True):
            row[self._filled : self._filled + taken] = stream[first : first + taken]
        self._filled += taken
        return count


def calibrate(
    radio: Radio,
    path: files.PathLike | None = None,
    *,
    angle: float | None = None,
    target_range: float | None = None,
    spacing: float = RADAR_DEFAULTS["spacing"],
    duration: float = 3.0,
    amplitude: float = DEFAULTS["radio_amplitude"],
    seed: int = 0,
    lead_time: float = DEFAULTS["lead_time"],
    timeout: float = DEFAULTS["timeout"],
) -> dict[str, Any]:
    """Transmits for at most `duration` seconds, stores what it measures, and returns a report.

    Through a cable it measures the radio's delay, and through a splitter also the phase and gain of
    each receive channel. Given `angle`, in degrees from broadside, it measures the channels alone,
    over the air: on the target nearest `target_range` metres, or else on the strongest path.

    Args:
        radio: an open radio in the mode "duplex".
        path: the calibration file to add to; by default the user's own.
        angle: the direction of the target or the path that is measured over the air.
        target_range: the distance of that target.
        spacing: the distance between the receive antennas, in wavelengths.
        duration: the most seconds for which it transmits.
        amplitude: of the pulses; full scale is 1.
        seed: chooses the pulses.
        lead_time: the seconds by which the transmitter's start is planned ahead.
        timeout: the seconds without samples after which the radio counts as silent.
    """
    channels = min(len(radio.rx_channels), RADAR_RANGES["channels"][1])
    angle, target_range = optional("angle", angle), optional("target_range", target_range)
    _check_purpose(radio, channels, angle, target_range)
    calibration = Calibration(path)
    files.check_output(calibration.path)

    session, waveform = Session(radio, duration, lead_time, timeout), radio.waveform
    pulses = _radar.radar_geometry(waveform, channels=channels, spacing=spacing).pulses
    pulses = _PULSES_FOR_STRONGEST if target_range is None else pulses
    capture = _capture(1 + channels, (pulses + 1) * waveform.period() if channels > 1 else 0)
    amplitude = checked("amplitude", amplitude, like="radio_amplitude")
    sender = transmitter(waveform, amplitude=amplitude, seed=seed)
    session.discard(session.receive()[channels:])
    known = None
    if angle is not None and radio.timed:
        known = calibration.delay(radio.name, radio.clock_rate, radio.samp_rate)
    for port, stream in enumerate(session.align(sender, known, channels)):
        session.top_block.connect(stream, (capture, port))

    def finish_once_measured() -> None:
        if capture.full and session.counts()["delay_samples"] is not None:
            session.finish()

    session.run(finish_once_measured)
    if session.interrupted:
        raise KeyboardInterrupt
    report = session.report() | {"calibration": calibration.path}
    _check_run(report, capture.full)
    if radio.timed and angle is None:
        calibration.set_delay(
            radio.name, radio.clock_rate, radio.samp_rate, report["delay_samples"]
        )
    if channels > 1:
        gains = _channel_gains(radio, capture.samples, angle or 0.0, target_range, spacing)
        key = radio.name, waveform.carrier(), report["rx_gain_db"], radio.rx_channels[:channels]
        report["channels"] = calibration.set_channel_gains(*key, gains)
    calibration.save()
    return report


def _check_purpose(
    radio: Radio, channels: int, angle: float | None, target_range: float | None
) -> None:
    if not (radio.source and radio.sink):
        raise ValueError("calibrating needs an open radio in the mode 'duplex'")
    if target_range is not None and angle is None:
        raise ValueError("target_range needs that target's direction: give angle too")
    if channels == 1 and angle is not None:
        raise ValueError("angle has no use with one receive channel: give rx_channels too")
    if channels == 1 and not radio.timed:
        raise ValueError(
            "args names a Soapy radio, whose delay is new at each start and cannot be stored"
        )


def _check_run(report: dict[str, Any], captured: bool) -> None:
    if "error" in report:
        raise RadioError(report["error"])
    if report["delay_samples"] is None:
        raise RadioError(
            f"no direct path was found (received peak {report['peak']:.2g} of full scale): "
            "check the cable, and raise the transmit or the receive gain"
        )
    if not captured:
        raise RadioError(
            "the run had no stretch without a fault: lower the rate, or give it longer"
        )


def _channel_gains(
    radio: Radio, samples: Samples, angle: float, target_range: float | None, spacing: float
) -> list[complex]:
    try:
        gains = _radar.channel_gains(
            radio.waveform, samples[0], samples[1:], angle, target_range, spacing=spacing
        )
    except ValueError as error:  # the arguments have been checked, so it is what was heard
        raise RadioError(str(error)) from None
    if not radio.keeps_phase:
        warnings.warn(
            "this radio's channels may take new phases each time that it is opened, so these "
            "hold only until it is closed",
            stacklevel=3,
        )
    return list(gains)

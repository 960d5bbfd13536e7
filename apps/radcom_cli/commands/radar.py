"""Turn recordings of the pulses sent and of their echo into maps, detections and tracks.

An echo that starts late or early is lined up by its direct path. Several channels give angles.
Writes maps.npy, detections.csv, tracks.csv, summary.json, a spectrogram, and pictures.
With --bistatic there is no --tx: the pulses are another radio's, and are decoded from --rx. Its
file is written to received.bin, and the exit status is 1 if there was no interval to map.
"""

import cmath
import math
from typing import Any

from gnuradio.radcom import radios, recordings
from gnuradio.radcom.limits import RANGES

from radcom_cli import (
    bistatic_options,
    link_options,
    radar_options,
    radar_output,
    recording_input,
    shared_options,
    values,
)
from radcom_cli.options import Option, UsageError
from radcom_cli.progress_bar import reporting
from radcom_cli.result import Result
from radcom_cli.settings import Settings

_CHANNEL = values.integer(0, 1023)
_GAIN_SIZE, _GAIN_DEGREES = values.number(1e-3, 1e3), values.number(-360, 360)


def _gain(value: object) -> complex:
    size, _, degrees = str(value).partition("@")
    return cmath.rect(_GAIN_SIZE(size), math.radians(_GAIN_DEGREES(degrees or 0)))


TX = Option(
    "tx", values.path, "recording of the pulses sent; needed unless --bistatic", metavar="REC"
)
RX = Option("rx", values.path, "recording of the echo", required=True, metavar="REC")
OUT = Option("out", values.path, "folder for the results", required=True, metavar="DIR")
DELAY_OFFSET = shared_options.real(
    "delay_offset", "the hardware's delay in samples, taken off every range"
)
ECHO_OFFSET = Option(
    "echo_offset",
    values.integer(-(2**40), 2**40),
    "samples by which the echo starts late; by default found from the direct path",
)
RX_CHANNEL = Option("rx_channel", _CHANNEL, "channel of the echo's recording", 0)
RX_CHANNELS = Option(
    "rx_channels", values.many(_CHANNEL), "several channels, in their order along the antenna line"
)
CHANNEL_GAINS = Option(
    "channel_gains",
    values.many(values.Kind(_gain, "SIZE@DEGREES")),
    "each channel's gain, such as 1 0.9@-35, to calibrate angles",
)
KNOWN_ANGLE = Option(
    "known_angle",
    values.number(-90, 90),
    "measure the channels' gains on the strongest path, or on the target at --focus-range-m, "
    "which lies at this angle; 0 for a splitter",
    metavar="DEGREES",
)
CALIBRATION = Option(
    "calibration", values.input_file, "take the channels' gains from a file of `radcom calibrate`"
)
OPTIONS: list[Option[Any]] = [
    *(TX, RX, OUT, *bistatic_options.OPTIONS, *radar_options.OPTIONS, DELAY_OFFSET, ECHO_OFFSET),
    *(RX_CHANNEL, RX_CHANNELS, CHANNEL_GAINS, KNOWN_ANGLE, CALIBRATION),
    *(*recording_input.OPTIONS, recording_input.TX_FORMAT),
]


def _channels(settings: Settings, rx: recordings.Recording) -> list[int]:
    several = settings[RX_CHANNELS]
    if several and settings.given(RX_CHANNEL.name):
        raise UsageError("give --rx-channel or --rx-channels, not both")
    option, chosen = (RX_CHANNELS, several) if several else (RX_CHANNEL, [settings[RX_CHANNEL]])
    if max(chosen) >= rx.channels:
        raise ValueError(f"{option.name} must be below {rx.channels} for {rx.path!r}")
    most = RANGES["channels"][1]
    if len(set(chosen)) < len(chosen) or len(chosen) > most:
        raise ValueError(f"rx_channels must be at most {most} channels, all different")
    return chosen


def _open_echo(settings: Settings) -> tuple[recordings.Recording, list[int]]:
    """The recording and its chosen channels, once the results are known to have a place."""
    rx = recording_input.open_recording(settings, settings[RX])
    channels = _channels(settings, rx)
    if settings[OUT].exists():
        settings.output_dir(settings[OUT])
    return rx, channels


def _gains(settings: Settings, rx: recordings.Recording) -> list[complex] | None:
    ways = [
        way.flag for way in (CHANNEL_GAINS, KNOWN_ANGLE, CALIBRATION) if settings.given(way.name)
    ]
    channels = settings[RX_CHANNELS] or []
    if len(ways) > 1:
        raise UsageError(f"give {ways[0]} or {ways[1]}, not both")
    if ways and len(channels) < 2:
        raise UsageError(f"{ways[0]} needs two or more --rx-channels")
    if not (path := settings[CALIBRATION]):
        return settings[CHANNEL_GAINS]
    carrier = settings.waveform().carrier()
    stored = radios.Calibration(path).channel_gains(rx.channels, carrier)
    if stored is None:
        tuned = values.show(carrier)
        raise UsageError(f"{str(path)!r} has no phases for {rx.channels} channels at {tuned}Hz")
    return [stored[channel] for channel in channels]


def run(settings: Settings) -> Result:
    if settings[bistatic_options.BISTATIC]:
        return _listen(settings)
    bistatic_options.refuse_baseline(settings)
    if (sent := settings[TX]) is None:
        raise UsageError("--tx is required: recording of the pulses sent; or give --bistatic")
    tx = recording_input.open_recording(settings, sent, sent=True)
    rx, channels = _open_echo(settings)
    with reporting("samples") as progress:
        report = recordings.sense(
            settings.waveform(),
            recording_input.source(settings, tx, [0]),
            recording_input.source(settings, rx, channels),
            settings[OUT],
            echo_offset=settings[ECHO_OFFSET],
            delay_offset=settings[DELAY_OFFSET] if settings.given(DELAY_OFFSET.name) else None,
            known_angle=settings[KNOWN_ANGLE],
            channel_gains=_gains(settings, rx),
            progress=progress,
            **radar_options.keywords(settings),
        )
    return Result(report, _describe(report))


def _listen(settings: Settings) -> Result:
    for option in (TX, recording_input.TX_FORMAT, DELAY_OFFSET, ECHO_OFFSET):
        if settings.given(option.name):
            raise UsageError(f"--bistatic finds the pulses in --rx, and takes no {option.flag}")
    rx, channels = _open_echo(settings)
    with reporting("samples") as progress:
        report = recordings.sense_bistatic(
            settings.waveform(),
            recording_input.source(settings, rx, channels),
            settings[OUT],
            known_angle=settings[KNOWN_ANGLE],
            channel_gains=_gains(settings, rx),
            progress=progress,
            baseline=settings[bistatic_options.BASELINE],
            **radar_options.keywords(settings),
        )
    heard = report["bistatic"]
    lines = [bistatic_options.describe(heard)]
    if heard["headers"] or heard["trains"]:
        lines.append(link_options.describe(report["link"], heard))
        lines.append(_describe(report))
    else:
        waveform = recording_input.waveform_in(settings, rx)
        diagnosis = recordings.diagnose(rx, waveform, settings[recording_input.SWAP_IQ])
        lines.append(link_options.describe_diagnosis(diagnosis))
    return Result(report, "\n".join(lines), status=0 if report["intervals"] else 1)


def _describe(report: dict[str, Any]) -> str:
    lines = [radar_output.describe(report)]
    if "channel_gains" in report:
        lines.append(f"Calibrated with --channel-gains {' '.join(report['channel_gains'])}")
    if report["unused_samples"]:
        lines.append(f"Left over: {report['unused_samples']} samples")
    lines.append(f"Wrote {', '.join(report['files'])} in {report['out']}")
    return "\n".join(lines)

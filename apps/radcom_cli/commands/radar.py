"""Turn recordings of the pulses sent and of their echo into maps, detections and tracks.

An echo that starts late or early is lined up by its direct path. Several channels give angles.
Writes maps.npy, detections.csv, tracks.csv, summary.json, a spectrogram, and pictures.
"""

import cmath
import math
import warnings
from pathlib import Path
from typing import Any

from gnuradio import gr, radcom
from gnuradio.radcom import radios, recordings
from gnuradio.radcom.limits import RANGES

from radcom_cli import radar_options, radar_output, recording_input, shared_options, values
from radcom_cli.options import Option, UsageError
from radcom_cli.progress_bar import progress
from radcom_cli.result import Result
from radcom_cli.settings import Settings

_CHANNEL = values.integer(0, 1023)
_GAIN_SIZE, _GAIN_DEGREES = values.number(1e-3, 1e3), values.number(-360, 360)
_CALIBRATION_INTERVALS = 4
# Noise alone does not reach this on any map.
_SURE_SNR_DB = 16


def _gain(value: object) -> complex:
    size, _, degrees = str(value).partition("@")
    return cmath.rect(_GAIN_SIZE(size), math.radians(_GAIN_DEGREES(degrees or 0)))


TX = Option("tx", values.path, "recording of the pulses sent", required=True, metavar="REC")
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
    *(TX, RX, OUT, *radar_options.OPTIONS, DELAY_OFFSET, ECHO_OFFSET),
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


def _line_up(settings: Settings, lag: float | None) -> tuple[int, float]:
    """The samples by which the echo starts late, and the delay that is left to take off ranges."""
    stated, delay = settings[ECHO_OFFSET], settings[DELAY_OFFSET]
    delays = settings[radar_options.DELAYS]
    if stated is not None or lag is None or -1 < lag < delays:
        return stated or 0, delay
    late = round(lag)
    warnings.warn(
        f"the echo starts {abs(late):,} samples {'late' if late > 0 else 'early'}, by its "
        "strongest path; ranges count from that path, unless you give --echo-offset",
        stacklevel=1,
    )
    stated_path = settings.given(DELAY_OFFSET.name) and abs(delay - late) < delays
    return late, (delay if stated_path else lag) - late


def _gains(
    settings: Settings, sent: recordings.source, echo: recordings.source, delay_offset: float
) -> Any:
    ways = [
        way.flag for way in (CHANNEL_GAINS, KNOWN_ANGLE, CALIBRATION) if settings.given(way.name)
    ]
    channels = settings[RX_CHANNELS] or []
    if len(ways) > 1:
        raise UsageError(f"give {ways[0]} or {ways[1]}, not both")
    if ways and len(channels) < 2:
        raise UsageError(f"{ways[0]} needs two or more --rx-channels")
    if path := settings[CALIBRATION]:
        carrier = settings.waveform().carrier()
        recorded = echo.recording.channels
        stored = radios.Calibration(path).channel_gains(recorded, carrier)
        if stored is None:
            tuned = values.show(carrier)
            raise UsageError(f"{str(path)!r} has no phases for {recorded} channels at {tuned}Hz")
        return [stored[channel] for channel in channels]
    angle = settings[KNOWN_ANGLE]
    if angle is None:
        return settings[CHANNEL_GAINS]
    count = _CALIBRATION_INTERVALS * radar_options.interval_samples(settings)
    return radcom.channel_gains(
        settings.waveform(),
        sent.read(0, count),
        echo.read(0, count),
        angle,
        settings[radar_options.FOCUS_RANGE_M],
        channels=len(channels),
        delay_offset=delay_offset,
        **radar_options.keywords(settings),
    )


def _play(
    sent: recordings.source, echo: recordings.source, radar: radcom.radar, folder: Path
) -> dict[str, Any]:
    flowgraph, samples = gr.top_block("radar"), min(sent.samples, echo.samples)
    flowgraph.connect(sent, (radar, 0))
    for port in range(radar.geometry.channels):
        flowgraph.connect((echo, port), (radar, 1 + port))
    sink = radcom.radar_file_sink(folder, close_on_stop=False)
    radar.connect_to(flowgraph, sink)
    try:
        with progress(samples, "samples") as bar:
            if not radcom.run(flowgraph, lambda: bar.update_to(min(sent.position, samples))):
                raise KeyboardInterrupt
        sink.close()
    finally:
        sink.discard()
    return radcom.radar_report(radar, sink)


def run(settings: Settings) -> Result:
    tx = recording_input.open_recording(settings, settings[TX], sent=True)
    rx = recording_input.open_recording(settings, settings[RX])
    channels, waveform = _channels(settings, rx), settings.waveform()
    period = waveform.period()
    sent = recording_input.source(settings, tx, [0])
    echo = recording_input.source(settings, rx, channels)
    # Bad settings are refused before the search, which takes a second when nothing matches.
    radar_options.interval_samples(settings)
    searched = settings[ECHO_OFFSET] is None
    lag = radcom.echo_offset(waveform, sent, echo) if searched else None
    late, delay_offset = _line_up(settings, lag)
    if late:
        first_sent = -(min(late, 0) // period) * period
        sent = recording_input.source(settings, tx, [0], start=first_sent)
        echo = recording_input.source(settings, rx, channels, start=first_sent + late)

    samples = min(sent.samples, echo.samples)
    gains = _gains(settings, sent, echo, delay_offset)
    keywords = radar_options.keywords(settings)
    keywords["pulses"] = radcom.fitting_pulses(waveform, samples, **keywords)
    radar = radcom.radar(
        waveform, delay_offset=delay_offset, channels=len(channels), channel_gains=gains, **keywords
    )
    interval = keywords["pulses"] * period
    if abs(sent.samples - echo.samples) >= interval + abs(late):
        warnings.warn(
            f"{tx.path!r} has {sent.samples} samples and {rx.path!r} has {echo.samples}; "
            "stopping at the end of the shorter",
            stacklevel=1,
        )

    invalid_before = tx.invalid_samples + rx.invalid_samples
    report = _play(sent, echo, radar, settings.output_dir(settings[OUT]))
    report["bad_samples"] += tx.invalid_samples + rx.invalid_samples - invalid_before
    report["unused_samples"] = max(samples - report["intervals"] * interval, 0)
    report |= {"echo_offset": late, "strongest_path_samples": lag, "out": settings[OUT]}
    if gains is not None:
        degrees = [math.degrees(cmath.phase(gain)) for gain in gains]
        report["channel_gains"] = [
            f"{abs(g):.4g}@{d:.1f}" for g, d in zip(gains, degrees, strict=True)
        ]
    if report["discarded_intervals"]:
        warnings.warn(
            f"gaps in the recording cut short {report['discarded_intervals']} intervals",
            stacklevel=1,
        )
    strongest = report["strongest"]
    if searched and lag is None and not (strongest and strongest["snr_db"] > _SURE_SNR_DB):
        warnings.warn(
            f"{tx.path!r} and {rx.path!r} do not match: the echo has no path from these pulses. "
            "Are they of one run, at one rate and carrier? If it is far off, give --echo-offset",
            stacklevel=1,
        )
    return Result(report, _describe(report))


def _describe(report: dict[str, Any]) -> str:
    lines = [radar_output.describe(report)]
    if "channel_gains" in report:
        lines.append(f"Calibrated with --channel-gains {' '.join(report['channel_gains'])}")
    if report["unused_samples"]:
        lines.append(f"Left over: {report['unused_samples']} samples")
    lines.append(f"Wrote {', '.join(report['files'])} in {report['out']}")
    return "\n".join(lines)

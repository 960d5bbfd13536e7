"""The radar on recordings: lining them up, playing them, and reporting on the run."""

from __future__ import annotations

import cmath
import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import _radar
from .._flowgraph import run
from .._limits import whole
from .._link.file_assembler import file_assembler
from .._radar import bistatic
from .._waveform import Waveform
from ..files import PathLike
from ._blocks import source
from ._lag import find_lag
from ._reader import Recording

_CALIBRATION_INTERVALS = 4
# Noise alone does not reach this on any map.
_SURE_SNR_DB = 16
_RECEIVED = "received.bin"

Progress = Callable[[int, int], object]


def _source(given: source | Recording | PathLike, waveform: Waveform, **keywords: Any) -> source:
    block = given if isinstance(given, source) else source(given, waveform=waveform, **keywords)
    if block.recording.is_pipe:
        raise ValueError(f"{block.recording.path!r} is a pipe, and the radar needs a file")
    return block


def _line_up(lag: float | None, delay_offset: float | None, delays: int) -> tuple[int, float]:
    """The samples by which the echo starts late, and the delay that is left to take off ranges."""
    if lag is None or -1 < lag < delays:
        return 0, delay_offset or 0.0
    late = round(lag)
    warnings.warn(
        f"the echo starts {abs(late):,} samples {'late' if late > 0 else 'early'}, by its "
        "strongest path; ranges count from that path, unless you give echo_offset",
        stacklevel=3,
    )
    if delay_offset is not None and abs(delay_offset - late) < delays:
        return late, delay_offset - late
    return late, lag - late


def _measured_gains(
    waveform: Waveform,
    opening: Callable[[int], tuple[Any, Any]],
    angle_deg: float,
    settings: dict[str, Any],
) -> Any:
    """`opening` gives about so many of the first samples sent, and their echoes."""
    if settings.get("channel_gains") is not None:
        raise ValueError("give channel_gains or known_angle, not both")
    geometry = _radar.radar_geometry(waveform, **settings)
    count = _CALIBRATION_INTERVALS * geometry.pulses * geometry.period
    range_m = settings.get("focus_range_m")
    return _radar.channel_gains(waveform, *opening(count), angle_deg, range_m, **settings)


def _gains_used(settings: dict[str, Any]) -> dict[str, list[str]]:
    if (gains := settings.get("channel_gains")) is None:
        return {}
    typed = [f"{abs(gain):.4g}@{math.degrees(cmath.phase(gain)):.1f}" for gain in gains]
    return {"channel_gains": typed}


def _play(
    flowgraph: gr.top_block,
    radar: _radar.radar,
    sources: list[source],
    out: PathLike,
    progress: Progress | None,
    breaks: str = "gaps in the recording",
) -> dict[str, Any]:
    """Runs a flowgraph that leads from these sources to the radar, and stores the results."""
    samples = min(block.samples for block in sources)
    invalid_before = sum(block.recording.invalid_samples for block in sources)

    def poll() -> None:
        if progress:
            progress(min(sources[0].position, samples), samples)

    sink = _radar.radar_file_sink(out, close_on_stop=False)
    try:
        radar.connect_to(flowgraph, sink)
        if not run(flowgraph, poll):
            raise KeyboardInterrupt
        sink.close()
    finally:
        sink.discard()
    report = _radar.radar_report(radar, sink) | {"out": out}
    report["bad_samples"] += sum(s.recording.invalid_samples for s in sources) - invalid_before
    used = report["intervals"] * report["pulses"] * report["period"]
    report["unused_samples"] = max(samples - used, 0)
    if report["discarded_intervals"]:
        warnings.warn(
            f"{breaks} cut short {report['discarded_intervals']} intervals",
            stacklevel=3,
        )
    return report


def sense(
    waveform: Waveform,
    sent: source | Recording | PathLike,
    echo: source | Recording | PathLike,
    out: PathLike,
    *,
    echo_offset: int | None = None,
    delay_offset: float | None = None,
    known_angle: float | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Runs the radar on two recordings, as `radcom radar` does, and returns the report.

    Memory does not grow with their length. A signal raises KeyboardInterrupt.

    Args:
        waveform: the pulses' waveform, with their period, sample rate and carrier.
        sent: the recording of the pulses sent: its name, a Recording, or a `source` not yet played.
        echo: the recording of the echo, in the same forms. Several channels give angles.
        out: the folder for the files of `radar_file_sink`.
        echo_offset: the samples by which the echo starts late; by default found from its
            strongest path.
        delay_offset: the hardware's delay in samples, which is taken off every range.
        known_angle: calibrate the channels on the strongest path, or on the target at
            `focus_range_m`, which lies at this angle in degrees.
        progress: called with the samples done and their total.
        settings: the other keywords of `radcom.radar`.
    """
    sent, echo = _source(sent, waveform, channels=[0]), _source(echo, waveform)
    names = f"{sent.recording.path!r} and {echo.recording.path!r}"
    if settings.get("baseline"):
        raise ValueError("baseline is for a bistatic radar, whose transmitter stands elsewhere")
    settings["channels"] = echo._channels
    # Bad settings are refused before the search, which takes a second when nothing matches.
    geometry = _radar.radar_geometry(waveform, **settings)
    period, lag = geometry.period, None
    if echo_offset is None:
        lag = find_lag(waveform, sent, echo, geometry)
    late, settings["delay_offset"] = _line_up(lag, delay_offset, geometry.delays)
    if echo_offset is not None:
        late = whole("echo_offset", echo_offset, -(2**62), 2**62)
    first_sent = -(min(late, 0) // period) * period
    sent._begin_at(sent._first + first_sent)
    echo._begin_at(echo._first + first_sent + late)

    if known_angle is not None:
        settings["channel_gains"] = _measured_gains(
            waveform,
            lambda count: (sent.read(0, count), echo.read(0, count)),
            known_angle,
            settings,
        )
    samples = min(sent.samples, echo.samples)
    settings["pulses"] = _radar.fitting_pulses(waveform, samples, **settings)
    radar = _radar.radar(waveform, **settings)
    surplus = sent.samples + sent._lost() - echo.samples - echo._lost()
    if abs(surplus) >= settings["pulses"] * period + abs(late):
        warnings.warn(
            f"{sent.recording.path!r} has {sent.samples} samples and {echo.recording.path!r} has "
            f"{echo.samples}; stopping at the end of the shorter",
            stacklevel=2,
        )

    flowgraph = gr.top_block("radar")
    flowgraph.connect(sent, (radar, 0))
    for port in range(echo._channels):
        flowgraph.connect((echo, port), (radar, 1 + port))
    report = _play(flowgraph, radar, [sent, echo], out, progress)
    report |= {"echo_offset": late, "strongest_path_samples": lag}
    report |= _gains_used(settings)
    sure = report["strongest"] and report["strongest"]["snr_db"] > _SURE_SNR_DB
    if echo_offset is None and lag is None and not sure:
        warnings.warn(
            f"{names} do not match: the echo has no path from these pulses. Are they of one run, "
            "at one rate and carrier? If it is far off, give echo_offset",
            stacklevel=2,
        )
    return report


def sense_bistatic(
    waveform: Waveform,
    received: source | Recording | PathLike,
    out: PathLike,
    *,
    known_angle: float | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Senses with another radio's pulses in a recording, as `radcom radar --bistatic` does.

    The report is that of `sense`, with `bistatic` on the transmitter and `link` on its file.

    Args:
        waveform: the transmitter's waveform, with its period, sample rate and carrier.
        received: the recording: its name, a Recording, or a `source` not yet played.
        out: the folder for the radar's files, and for received.bin, which the packets carried.
        known_angle: calibrate the channels on the strongest path, or on the target at
            `focus_range_m`, which lies at this angle in degrees.
        progress: called with the samples done and their total.
        settings: the other keywords of `radcom.radar`, such as `baseline`.
    """
    received = _source(received, waveform)
    settings = bistatic.listening_settings(waveform, received._channels, settings)
    settings["pulses"] = bistatic.pulses_to_listen(waveform, received.samples, settings)
    if known_angle is not None:
        settings["channel_gains"] = _measured_gains(
            waveform,
            lambda count: bistatic.first_train(waveform, received.read(0, count), settings),
            known_angle,
            settings,
        )
    listener, radar = bistatic.listener_for(waveform, settings), _radar.radar(waveform, **settings)
    Path(out).mkdir(parents=True, exist_ok=True)
    assembler = file_assembler(Path(out) / _RECEIVED, close_on_stop=False)
    flowgraph = gr.top_block("radar")
    bistatic.connect_through(flowgraph, received, listener, radar)
    flowgraph.msg_connect(listener, "pdus", assembler, "pdus")
    try:
        report = _play(flowgraph, radar, [received], out, progress, "breaks in the pulse train")
        report["link"] = assembler.close()
    finally:
        assembler.discard()
    report["files"] += [_RECEIVED] if report["link"]["packets"] else []
    report["bistatic"] = bistatic.listening_report(listener, settings, report)
    return report | _gains_used(settings)

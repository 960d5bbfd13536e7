"""Recordings as a subcommand's inputs and outputs, and the settings that they bring."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gnuradio.radcom import Waveform, files, recordings

from . import pipes, values
from .options import Option, UsageError
from .settings import Settings
from .shared_options import CENTER_FREQ, FIRST_TONE, SAMP_RATE, SEED, SHARED

_HERTZ = values.number(1, 1e12)  # as in SigMF

FORMAT = Option(
    "format",
    values.text,
    "sample type of a raw file: cf32, cf64, ci32, ci16, ci8 or cu8, with _le or _be",
    metavar="TYPE",
)
TX_FORMAT = Option(
    "tx_format", values.text, "sample type of a raw --tx; by default --format", metavar="TYPE"
)
RECORDING_RATE = Option(
    "recording_rate",
    values.rate(_HERTZ),
    "the recorder's sample rate, where the file does not say or is wrong",
    metavar="RATE",
)
RECORDING_FREQ = Option(
    "recording_freq",
    values.carrier(_HERTZ),
    "the recorder's centre frequency, where the file does not say or is wrong",
    metavar="HZ",
)
SWAP_IQ = Option("swap_iq", values.switch, "exchange the recorder's I and Q", False)
OPTIONS: list[Option[Any]] = [FORMAT, RECORDING_RATE, RECORDING_FREQ, SWAP_IQ]

_CARRIER_TOLERANCE = 1e-4  # two radios never tune quite alike


class _Sent(recordings.Recording):
    """The radar's record of its own pulses, to which the recorder's options do not apply."""


def open_recording(
    settings: Settings, path: Path | str, sent: bool = False, alone: bool = False
) -> recordings.Recording:
    """Open an input, and take from its metadata the settings that the user left open.

    `sent` marks the radar's record of the pulses sent. A command's only input is `alone`: it may
    be a pipe, and --format can mean no other file.
    """
    if not alone and (
        str(path) == pipes.STANDARD or Path(path).is_fifo() or Path(path).is_char_device()
    ):
        raise UsageError(f"{str(path)!r} is a pipe or a device, and this command needs a file")
    if sent:
        recording: recordings.Recording = _Sent(
            path, settings[TX_FORMAT], raw_format=settings[FORMAT]
        )
    else:
        recording = recordings.Recording(
            path,
            settings[FORMAT] if alone or _format_is_for(settings, path) else None,
            settings[RECORDING_RATE],
            settings[RECORDING_FREQ],
            raw_format=settings[FORMAT],
        )
    for file in recording.files:
        files.protect(file)
    settings.recordings.append(recording)
    if not alone:
        _tell_doubt(settings, recording)
    origin = f"the metadata of {recording.path!r}"
    for option, value in _stated(settings, recording).items():
        earlier = settings.adopt(option, value, origin)
        if earlier == value or option is SAMP_RATE:  # rates are reconciled by resampling
            continue
        if option is CENTER_FREQ and (
            math.isclose(earlier, value, rel_tol=_CARRIER_TOLERANCE)
            or recording.offset_of(settings.waveform()) is not None
        ):
            continue
        raise UsageError(
            f"{option.name} is {values.show(earlier)} in {settings.origins[option.name]} and "
            f"{values.show(value)} in {origin}; choose with {option.flag}"
        )
    return recording


def _format_is_for(settings: Settings, path: Path | str) -> bool:
    """Whether --format can only be meant to correct this WAV file, the last of two inputs."""
    raw_sent = any(each.container == "raw" for each in settings.recordings)
    return str(path).lower().endswith(".wav") and (settings.given("tx_format") or not raw_sent)


def _tell_doubt(settings: Settings, recording: recordings.Recording) -> None:
    """The radar's speeds are in proportion to the wavelength."""
    chosen = settings.given("center_freq") or "center_freq" in settings.origins
    if recording.center_freq and recording.center_freq_in_doubt and not chosen:
        warnings.warn(
            f"speeds are for the carrier of {recording.path!r}, "
            f"{values.show(recording.center_freq)}. Its field wraps at 4.29G, so it may be "
            f"{values.show(recording.center_freq + 2**32)} or higher; to be sure, give center_freq",
            stacklevel=1,
        )


def _stated(settings: Settings, recording: recordings.Recording) -> dict[Option[Any], Any]:
    stored = {"samp_rate": recording.samp_rate, "center_freq": recording.center_freq}
    if not isinstance(recording, _Sent):
        # Whoever gives the recorder's rate or frequency means that it is not the waveform's.
        if settings[RECORDING_RATE]:
            del stored["samp_rate"]
        if settings[RECORDING_FREQ] and recording.offset_of(settings.waveform()) is not None:
            del stored["center_freq"]
    stored |= recording.settings
    stated = {
        option: option.parse(stored[option.name], f"{recording.path!r}: radcom:{option.name}")
        for option in SHARED
        if option is not SEED
        and stored.get(option.name) is not None
        and not settings.given(option.name)
    }
    # A centred band stays centred when a flag changes the tones.
    if settings.given("tones") or settings.given("tone_step"):
        tones, step = stored.get("tones"), stored.get("tone_step", 1)
        whole = isinstance(tones, int) and isinstance(step, int)
        if whole and 2 * stated.get(FIRST_TONE, math.nan) == -step * (tones - 1):  # type: ignore[operator]
            del stated[FIRST_TONE]
    return stated


def waveform_in(settings: Settings, recording: recordings.Recording) -> Waveform:
    """The waveform, with the carrier at which to look for it in this recording."""
    waveform, centre = settings.waveform(), recording.center_freq
    told = settings.given("center_freq") or settings[RECORDING_FREQ]
    if centre and not told and math.isclose(centre, waveform.carrier(), rel_tol=_CARRIER_TOLERANCE):
        return waveform.replace(center_freq=centre)
    return waveform


def source(
    settings: Settings,
    recording: recordings.Recording,
    channels: Sequence[int] | None = None,
    start: int = 0,
) -> recordings.source:
    """A block that plays a recording at the waveform's sample rate and carrier."""
    block = recordings.source(
        recording,
        channels=channels,
        waveform=waveform_in(settings, recording),
        swap_iq=settings[SWAP_IQ] and not isinstance(recording, _Sent),
        start=start,
    )
    if not (settings.given("samp_rate") or settings[RECORDING_RATE]):
        _tell_rate(settings, recording)
    return block


def _tell_rate(settings: Settings, recording: recordings.Recording) -> None:
    """Say what was made of a rate that the user did not choose, unless it is plain."""
    rate = settings[SAMP_RATE]
    plain = {SAMP_RATE.default, *(each.settings.get("samp_rate") for each in settings.recordings)}
    if recording.samp_rate not in (None, rate):
        remark = f"resampling it to the waveform's {values.show(rate)}"
    elif recording.samp_rate and rate not in plain:
        remark = "taking the waveform to be at that rate; if it is not, give --samp-rate"
    else:
        return
    stored = values.show(recording.samp_rate)
    warnings.warn(f"{recording.path!r} has a sample rate of {stored}; {remark}", stacklevel=1)


def sink(
    settings: Settings, path: Path | str, channels: int = 1, format: str | None = None
) -> recordings.sink:
    """A block that records with these settings. Nothing appears before its close()."""
    waveform = settings.waveform()
    for file in recordings.output_files(path, format):
        settings.output_file(file)
    return recordings.sink(
        path, waveform=waveform, channels=channels, close_on_stop=False, format=format
    )

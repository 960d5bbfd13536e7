"""Recordings as a subcommand's inputs and outputs, and the settings that they bring."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gnuradio.radcom import files, recordings

from . import values
from .options import Option, UsageError
from .settings import Settings
from .shared_options import CENTER_FREQ, FIRST_TONE, FORMAT, SAMP_RATE, SEED, SHARED

OPTIONS: list[Option[Any]] = [FORMAT]
TX_FORMAT = Option(
    "tx_format", values.text, "sample type of a raw --tx; by default --format", metavar="TYPE"
)


def open_recording(
    settings: Settings, path: Path | str, sent: bool = False
) -> recordings.Recording:
    """Open an input, and take from its metadata the settings that the user left open.

    `sent` marks the radar's record of the pulses sent, as against what a receiver recorded.
    """
    own_format = settings[TX_FORMAT] if sent else None
    recording = recordings.Recording(path, own_format or settings[FORMAT])
    for file in recording.files:
        files.protect(file)
    settings.recordings.append(recording)
    origin = f"the metadata of {recording.path!r}"
    for option, value in _stated(settings, recording).items():
        earlier = settings.adopt(option, value, origin)
        # Rates are reconciled by resampling, and two radios never tune quite alike.
        if option is SAMP_RATE or (
            option is CENTER_FREQ and math.isclose(earlier, value, rel_tol=1e-4)
        ):
            continue
        if earlier != value:
            raise UsageError(
                f"{option.name} is {values.show(earlier)} in {settings.origins[option.name]} and "
                f"{values.show(value)} in {origin}; choose with {option.flag}"
            )
    return recording


def _stated(settings: Settings, recording: recordings.Recording) -> dict[Option[Any], Any]:
    stored = {"samp_rate": recording.samp_rate, "center_freq": recording.center_freq}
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


def source(
    settings: Settings, recording: recordings.Recording, channels: Sequence[int] | None = None
) -> recordings.source:
    """A block that plays a recording at the waveform's sample rate."""
    waveform = settings.waveform()
    rate = settings[SAMP_RATE]
    made_at = recording.settings.get("samp_rate", rate)
    same_grid = recording.settings.get("samples_per_subpulse") == waveform.samples_per_subpulse
    if settings.given("samp_rate") and same_grid and made_at != rate:
        # These samples are known to be on the waveform's grid: resampling would take them off.
        warnings.warn(
            f"{recording.path!r} was made at a sample rate of {values.show(made_at)}; "
            f"taking that to be {values.show(rate)}, as --samp-rate says",
            stacklevel=2,
        )
        rate = made_at
    highest = max(abs(tone) for tone in waveform.tone_frequencies) + 0.5
    needed = min(2 * highest / waveform.samples_per_subpulse, 1) * rate
    if recording.samp_rate is not None and recording.samp_rate < needed * (1 - 1e-6):
        raise ValueError(
            f"{recording.path!r} has a sample rate of {values.show(recording.samp_rate)}, and "
            f"the tones need {values.show(needed)} when samp_rate is {values.show(rate)}"
        )
    block = recordings.source(recording, rate, channels)
    if not settings.given("samp_rate"):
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
    warnings.warn(f"{recording.path!r} has a sample rate of {stored}; {remark}", stacklevel=3)


def sink(settings: Settings, path: Path | str, channels: int = 1) -> recordings.sink:
    """A block that records with these settings. Nothing appears before its close()."""
    waveform = settings.waveform()
    for file in recordings.output_files(path):
        settings.output_file(file)
    return recordings.sink(
        path,
        waveform.rate(),
        waveform.carrier(),
        waveform,
        waveform.period(),
        channels,
        close_on_stop=False,
    )

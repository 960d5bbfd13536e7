"""The waveform that a recording stores, and how another one differs from it."""

import math
import reprlib
import warnings
from typing import Any, Protocol

from .._numbers import parse_integer, parse_number
from .._waveform import _PARAMETERS, Waveform
from ._description import named, show_hertz

_TRUTH = {"true": True, "on": True, "yes": True, "1": True}
_TRUTH |= {"false": False, "off": False, "no": False, "0": False}
_CARRIER_TOLERANCE = 1e-4  # two radios never tune quite alike


class Described(Protocol):
    """What a recording says of itself."""

    path: str
    settings: dict[str, Any]
    samp_rate: float | None
    center_freq: float | None

    def offset_of(self, waveform: Waveform) -> float | None: ...


def _truth(value: object) -> bool:
    if (word := str(value).strip().lower()) not in _TRUTH:
        raise ValueError(f"must be true or false, not {reprlib.repr(value)}")
    return _TRUTH[word]


_PARSERS: dict[str, Any] = dict.fromkeys((*_PARAMETERS, "pri"), parse_integer)
_PARSERS |= {"first_tone": parse_number, "permute": _truth}


def to_settings(waveform: Waveform, pri: int | None, samp_rate: float) -> dict[str, Any]:
    """The keys of the `radcom:` extension."""
    shape = {key: getattr(waveform, key) for key in _PARAMETERS}
    return shape | {"pri": waveform.period(pri), "samp_rate": samp_rate}


def stored_waveform(recording: Described) -> Waveform:
    settings = recording.settings
    if "tones" not in settings:
        raise ValueError(f"{recording.path!r} stores no waveform; only gr-radcom's recordings do")
    arguments = {
        key: named(f"{recording.path!r}: radcom:{key}", parse, settings[key])
        for key, parse in _PARSERS.items()
        if key in settings
    }
    arguments["samp_rate"] = settings.get("samp_rate", recording.samp_rate)
    arguments["center_freq"] = recording.center_freq
    return named(repr(recording.path), lambda keywords: Waveform(**keywords), arguments)


def band(waveform: Waveform) -> tuple[float, float]:
    """The edges of the tones in hertz from the carrier, half a cycle beyond the outermost."""
    spacing, tones = waveform.rate() / waveform.samples_per_subpulse, waveform.tone_frequencies
    nyquist = waveform.rate() / 2
    return max((tones[0] - 0.5) * spacing, -nyquist), min((tones[-1] + 0.5) * spacing, nyquist)


def needed_rate(waveform: Waveform, offset: float = 0.0) -> float:
    """The lowest rate of a recorder that takes in the tones, `offset` hertz above its centre."""
    return 2 * max(abs(edge + offset) for edge in band(waveform))


def holds(samp_rate: float | None, waveform: Waveform, offset: float = 0.0) -> bool:
    """Whether a recorder's band takes in the tones. Without a rate, it is at the waveform's."""
    return (samp_rate or waveform.rate()) >= needed_rate(waveform, offset) * (1 - 1e-6)


def playing_rate(recording: Described, waveform: Waveform) -> float | None:
    """The rate at which the recording holds this waveform sample for sample."""
    # Samples that are known to be on the waveform's grid would be taken off it by resampling.
    if recording.settings.get("samples_per_subpulse") == waveform.samples_per_subpulse:
        return recording.settings.get("samp_rate") or waveform.samp_rate
    return waveform.samp_rate


def _differences(stored: Waveform, waveform: Waveform, scale: float) -> list[str]:
    """The arguments that differ, where `scale` samples are played for each one stored."""
    pairs = {key: (getattr(stored, key), getattr(waveform, key)) for key in _PARAMETERS}
    pairs["samples_per_subpulse"] = (
        scale * stored.samples_per_subpulse,
        waveform.samples_per_subpulse,
    )
    if stored.pri is not None:
        pairs["pri"] = scale * stored.period(), waveform.period()
    if waveform.samp_rate:
        pairs["samp_rate"] = scale * stored.rate(), waveform.samp_rate
    return [key for key, pair in pairs.items() if not math.isclose(*pair)]


def _listed(waveform: Waveform, keys: list[str]) -> str:
    values = (0 if getattr(waveform, key) is None else getattr(waveform, key) for key in keys)
    shown = (show_hertz(value) if isinstance(value, float) else value for value in values)
    return ", ".join(f"{key}={value}" for key, value in zip(keys, shown, strict=True))


def check_fit(recording: Described, waveform: Waveform, samp_rate: float | None) -> None:
    """Refuse a recording that cannot hold the tones, and warn if its metadata differs."""
    rate = samp_rate or playing_rate(recording, waveform) or recording.samp_rate
    played = waveform.replace(samp_rate=rate)
    shifted = recording.offset_of(played) is not None
    if recording.samp_rate and not (shifted or holds(recording.samp_rate, played)):
        raise ValueError(
            f"{recording.path!r} has a sample rate of {show_hertz(recording.samp_rate)}, and the "
            f"tones need {show_hertz(needed_rate(played))} when samp_rate is "
            f"{show_hertz(played.rate())}"
        )
    try:
        stored = stored_waveform(recording)
    except ValueError:  # it has none, or one that the caller may be overruling
        return
    keys = _differences(stored, waveform, (rate or stored.rate()) / stored.rate())
    carriers = stored.center_freq, waveform.center_freq
    if (
        carriers[0]
        and carriers[1]
        and not shifted
        and abs(carriers[0] / carriers[1] - 1) > _CARRIER_TOLERANCE
    ):
        keys.append("center_freq")
    if keys:
        warnings.warn(
            f"{recording.path!r} was made with {_listed(stored, keys)}, and is taken to have "
            f"{_listed(waveform, keys)}",
            stacklevel=4,
        )

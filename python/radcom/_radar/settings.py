"""The radar's arguments in the types that the C++ side takes; it checks their ranges."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._limits import flag, number, whole
from .._waveform import Waveform
from ..bindings import _radar
from .keywords import with_keywords

_FROM_WAVEFORM = dict.fromkeys(("samp_rate", "center_freq", "pri"))
PLAIN_DEFAULTS = _radar.PLAIN_DEFAULTS | _FROM_WAVEFORM
RADAR_DEFAULTS = _radar.RADAR_DEFAULTS | _FROM_WAVEFORM | {"channel_gains": None}

RANGES = _radar.RANGES
CHOICES: dict[str, tuple[str, ...]] = {
    "window": ("none", "hann", "hamming", "blackman", "blackmanharris"),
    "detector": ("os", "ca"),
}

# What SciPy, NumPy and GNU Radio call the same windows.
_WINDOW_NAMES = {"boxcar": "none", "rect": "none", "rectangular": "none", "hanning": "hann"}
_FEWEST_CANCELLED_PULSES = 4


@dataclass(frozen=True)
class Geometry:
    """What a radar's settings let it see. The unambiguous speed and angle hold on either side."""

    pulses: int
    delays: int
    period: int
    interval_s: float
    range_resolution_m: float
    max_range_m: float
    unambiguous_range_m: float
    velocity_resolution_mps: float
    unambiguous_velocity_mps: float
    slowest_speed_mps: float
    channels: int
    spacing: float
    unambiguous_angle_deg: float
    calibrated: bool


def window_name(value: Any) -> str:
    """The radar's name for the window `value`, which may be SciPy's, NumPy's or GNU Radio's."""
    name = str(value).strip().lower().replace("-", "").replace("_", "")
    return _WINDOW_NAMES.get(name, name)


def gain_list(gains: Any) -> list[complex]:
    """Empty for channels that are not calibrated."""
    array = np.asarray([] if gains is None else gains)
    if array.dtype.kind not in "iufc" or array.ndim != 1:
        raise ValueError("channel_gains must be a list of complex numbers, one for each channel")
    return [complex(gain) for gain in array]


def optional_number(name: str, value: Any) -> float | None:
    return None if value is None else number(name, value)


def _typed(name: str, value: Any, default: Any) -> Any:
    if name == "channel_gains":
        return gain_list(value)
    if name == "window":
        return window_name(value)
    if default is None:
        return optional_number(name, value)
    if isinstance(default, bool):
        return flag(name, value)
    if isinstance(default, int):
        return whole(name, 0 if value is None and default == 0 else value)
    return number(name, value) if isinstance(default, float) else str(value).lower()


def typed(waveform: Waveform, defaults: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Every setting, in the type of its default, with the waveform's where none is given."""
    if not isinstance(waveform, Waveform):
        raise TypeError(f"waveform must be a Waveform, not {type(waveform).__name__}")
    if unknown := given.keys() - defaults.keys():
        raise TypeError(f"unknown setting {min(unknown)!r}; there are {', '.join(defaults)}")
    values = defaults | given
    return {
        "samp_rate": waveform.rate(values.pop("samp_rate")),
        "center_freq": waveform.carrier(values.pop("center_freq")),
        "pri": waveform.period(values.pop("pri")),
    } | {name: _typed(name, value, defaults[name]) for name, value in values.items()}


@with_keywords(RADAR_DEFAULTS)
def radar_geometry(waveform: Waveform, **settings: Any) -> Geometry:
    """What a radar would resolve, and how far and how fast it would see.

    Args:
        waveform: the pulses' waveform.
        settings: any of the keywords below.
    """
    return Geometry(**_radar.describe(waveform, typed(waveform, RADAR_DEFAULTS, settings)))


def fitting_pulses(waveform: Waveform, samples: int, **settings: Any) -> int:
    """The pulses per interval for an input of limited length.

    The default interval is shortened to fit, with a warning. One that was asked for is not.

    Args:
        waveform: the pulses' waveform.
        samples: the length of the input.
        settings: keywords of `radar`.
    """
    geometry = radar_geometry(waveform, **settings)
    wanted, period = geometry.pulses, geometry.period
    available = max((samples + period - waveform.samples_per_pulse) // period, 0)
    if available >= wanted:
        return wanted
    holds = f"the input holds {available} whole pulse{'' if available == 1 else 's'}"
    if settings.get("pulses"):
        raise ValueError(f"pulses is {wanted}, but {holds}")
    if available < (_FEWEST_CANCELLED_PULSES if (RADAR_DEFAULTS | settings)["clutter"] else 1):
        raise ValueError(f"{holds}, too few for a map")
    warnings.warn(f"{holds}; {wanted} would resolve slower targets, such as a walker", stacklevel=2)
    return int(available)

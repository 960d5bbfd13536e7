"""The radar's arguments in the types that the C++ side takes; it checks their ranges."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._limits import flag, number, whole
from .._waveform import Waveform
from ..bindings import _radar

MAP_DEFAULTS: dict[str, Any] = {
    "samp_rate": 20e6,
    "center_freq": 5.8e9,
    "pri": 0,
    "pulses": 0,
    "delays": 128,
    "window": "hann",
}
PLAIN_DEFAULTS = MAP_DEFAULTS | {"form": "train", "dopplers": 65, "doppler_step": 0.0}
RADAR_DEFAULTS = MAP_DEFAULTS | {
    "clutter": True,
    "pfa": 1e-8,
    "detector": "os",
    "keep_static": False,
    "delay_offset": 0.0,
}

RANGES: dict[str, tuple[Any, Any]] = {}
CHOICES: dict[str, tuple[str, ...]] = {}

# What SciPy, NumPy and GNU Radio call the same windows.
_WINDOW_NAMES = {"boxcar": "none", "rect": "none", "rectangular": "none", "hanning": "hann"}


@dataclass(frozen=True)
class Geometry:
    """What a radar's settings let it see."""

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


def window_name(value: Any) -> str:
    """A window's name as the C++ side spells it."""
    name = str(value).strip().lower().replace("-", "").replace("_", "")
    return _WINDOW_NAMES.get(name, name)


def typed(defaults: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Every setting, in the type of its default."""
    if unknown := given.keys() - defaults.keys():
        raise TypeError(f"unknown setting {min(unknown)!r}; there are {', '.join(defaults)}")
    settings = {}
    for name, value in (defaults | given).items():
        default = defaults[name]
        if isinstance(default, bool):
            value = flag(name, value)
        elif isinstance(default, int):
            value = whole(name, 0 if value is None and default == 0 else value)
        elif isinstance(default, float):
            value = number(name, value)
        else:
            value = window_name(value) if name == "window" else str(value).lower()
        settings[name] = value
    return settings


def geometry(waveform: Waveform, settings: dict[str, Any]) -> Geometry:
    """For settings that have been through typed()."""
    return Geometry(**_radar.describe(waveform, settings))

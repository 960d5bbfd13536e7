"""What the subcommands that sense share: their options, the radar block and its files."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

from . import values
from .options import Option
from .radar_output import FILES, RadarOutput
from .settings import Settings

if TYPE_CHECKING:
    from gnuradio import radcom

__all__ = ["FILES", "OPTIONS", "RadarOutput", "interval_samples", "make_radar"]

_WINDOWS = values.choice("none", "hann", "hamming", "blackman", "blackmanharris")
_FEWEST_PULSES = 4


def _window(value: object) -> Any:
    from gnuradio.radcom._radar.settings import window_name

    return _WINDOWS(window_name(value))


OPTIONS = [
    Option(
        "pulses",
        values.integer(1, 1 << 16),
        "pulses per map; by default enough to resolve 0.5 m/s, or all of a shorter input",
        metavar="P",
    ),
    Option("delays", values.integer(1, 1 << 14), "columns of the map, a sample each", 128, "D"),
    Option("window", values.Kind(_window, _WINDOWS.metavar), "window across pulses", "hann"),
    Option("clutter", values.on_off, "cancel leakage, clutter and strong sidelobes", True),
    Option("pfa", values.number(1e-30, 0.1), "false detections per map cell", 1e-8),
    Option("detector", values.choice("os", "ca"), "CFAR by ordered statistic or average", "os"),
    Option("keep_static", values.switch, "show and range static echoes too", False),
]


def _keywords(settings: Settings) -> dict[str, Any]:
    names = ["samp_rate", "center_freq", *(option.name for option in OPTIONS)]
    return {name: getattr(settings, name) for name in names} | {"pri": settings.period()}


def _pulses(settings: Settings) -> int:
    from gnuradio.radcom._radar.settings import RADAR_DEFAULTS, geometry, typed

    return geometry(settings.waveform(), typed(RADAR_DEFAULTS, _keywords(settings))).pulses


def interval_samples(settings: Settings) -> int:
    """How many samples make one map."""
    return _pulses(settings) * settings.period()


def _fitting_pulses(settings: Settings, samples: int) -> int:
    period, wanted = settings.period(), _pulses(settings)
    available = (samples + period - settings.waveform().samples_per_pulse) // period
    if available >= wanted:
        return wanted
    holds = f"the input holds {available} whole pulse{'' if available == 1 else 's'}"
    if settings.given("pulses"):
        raise ValueError(f"pulses is {wanted}, but {holds}")
    if available < (_FEWEST_PULSES if settings.clutter else 1):
        raise ValueError(f"{holds}, too few for a map")
    warnings.warn(f"{holds}; {wanted} would resolve slower targets, such as a walker", stacklevel=2)
    return int(available)


def make_radar(settings: Settings, samples: int | None = None, **overrides: Any) -> radcom.radar:
    """The radar block. Given the input's length, the default interval is shortened to fit it."""
    from gnuradio import radcom

    keywords = _keywords(settings)
    if samples is not None:
        keywords["pulses"] = _fitting_pulses(settings, samples)
    return radcom.radar(settings.waveform(), **keywords | overrides)

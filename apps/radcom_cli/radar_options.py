"""The options of the subcommands that sense."""

from typing import Any

from gnuradio import radcom
from gnuradio.radcom.limits import CHOICES, DEFAULTS, RANGES, window_name

from . import shared_options, values
from .options import Option
from .settings import Settings

_WINDOWS = values.choice(*CHOICES["window"])

PULSES = Option(
    "pulses",
    values.integer(1, RANGES["pulses"][1]),
    "pulses per map; by default enough to resolve 0.5 m/s, or all of a shorter input",
    metavar="P",
)
DELAYS = shared_options.whole("delays", "columns of the map, a sample each", "D")
WINDOW = Option(
    "window",
    values.Kind(lambda value: _WINDOWS(window_name(value)), _WINDOWS.metavar),
    "window across pulses",
    str(DEFAULTS["window"]),
)
CLUTTER = Option(
    "clutter",
    values.on_off,
    "cancel leakage, clutter and strong sidelobes",
    bool(DEFAULTS["clutter"]),
)
PFA = shared_options.real("pfa", "false detections per map cell")
DETECTOR = Option(
    "detector",
    values.choice(*CHOICES["detector"]),
    "CFAR by ordered statistic or average",
    str(DEFAULTS["detector"]),
)
KEEP_STATIC = Option(
    "keep_static", values.switch, "show and range static echoes too", bool(DEFAULTS["keep_static"])
)
SPACING = shared_options.real("spacing", "between receive antennas, in wavelengths")
FOCUS_TRACK = Option(
    "focus_track",
    values.integer(1, 2**31 - 1),
    "the track of the spectrogram; by default the strongest",
    metavar="ID",
)
FOCUS_RANGE_M = Option(
    "focus_range_m",
    values.number(-1e12, 1e12),
    "make the spectrogram, and the displacement, at this range on the map",
    metavar="M",
)
THREADS = shared_options.whole("threads", "intervals processed at once; 0 suits the machine")

OPTIONS: list[Option[Any]] = [
    *(PULSES, DELAYS, WINDOW, CLUTTER, PFA, DETECTOR, KEEP_STATIC),
    *(SPACING, FOCUS_TRACK, FOCUS_RANGE_M, THREADS),
]


def keywords(settings: Settings) -> dict[str, Any]:
    """For radcom.radar, beside the waveform."""
    return {option.name: settings[option] for option in OPTIONS if settings[option] is not None}


def interval_samples(settings: Settings) -> int:
    """How many samples make one map."""
    geometry = radcom.radar_geometry(settings.waveform(), **keywords(settings))
    return geometry.pulses * geometry.period

"""The options that subcommands share, with the library's own limits and defaults."""

from collections.abc import Callable
from typing import Any

from gnuradio.radcom.limits import DEFAULTS, RANGES

from . import values
from .options import Option

_Unit = Callable[[values.Kind[float]], values.Kind[float]]


def whole(name: str, help: str, metavar: str | None = None) -> Option[int]:
    """The library's whole-number setting of this name."""
    return Option(name, values.integer(*RANGES[name]), help, int(DEFAULTS[name]), metavar)


def real(
    name: str, help: str, metavar: str | None = None, unit: _Unit = lambda kind: kind
) -> Option[float]:
    """The library's real-valued setting of this name. `unit` is such as `values.rate`."""
    return Option(name, unit(values.number(*RANGES[name])), help, float(DEFAULTS[name]), metavar)


TONES = whole("tones", "tones, and subpulses, per pulse")
PSK_ORDER = whole("psk_order", "phases per subpulse; 1 sends none")
SAMPLES_PER_SUBPULSE = Option(
    "samples_per_subpulse",
    values.integer(*RANGES["samples_per_subpulse"]),
    "samples per subpulse; by default 2 x tones x tone step",
)
TONE_STEP = whole("tone_step", "tone spacing in cycles per subpulse")
FIRST_TONE = Option(
    "first_tone",
    values.number(*RANGES["first_tone"]),
    "lowest tone in cycles per subpulse; by default the band is centred",
)
PERMUTE = Option("permute", values.switch, "keep the tones in rising order", True)
SAMP_RATE = real("samp_rate", "samples per second", "RATE", values.rate)
CENTER_FREQ = real("center_freq", "carrier frequency in hertz", "HZ", values.carrier)
PRI = Option(
    "pri",
    values.integer(*RANGES["pri"]),
    "pulse period in samples; 0 is gapless, and the default is twice the pulse",
)
SEED = Option("seed", values.integer(0, 2**32 - 1), "seed of everything random", 0)

# Waveform has the last word on these: its limits depend on one another.
SHAPE: list[Option[Any]] = [TONES, PSK_ORDER, SAMPLES_PER_SUBPULSE, TONE_STEP, FIRST_TONE, PERMUTE]
SHARED: list[Option[Any]] = [*SHAPE, SAMP_RATE, CENTER_FREQ, PRI, SEED]

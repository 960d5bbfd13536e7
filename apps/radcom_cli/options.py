"""What an option is, and the options that subcommands share."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from . import values

MAX_VALUES = 10_000


@dataclass(frozen=True)
class Option:
    """One setting: the flag --some-name, and the config key some_name."""

    name: str
    kind: Callable[[Any], Any]
    help: str
    default: Any = None
    metavar: str | None = None
    positional: bool = False
    required: bool = False
    many: bool = False
    in_config: bool = True

    @property
    def placeholder(self) -> str:
        """What stands for the value in the help."""
        own = self.name.upper()
        return self.metavar or (own if self.positional else getattr(self.kind, "metavar", own))

    @property
    def flag(self) -> str:
        """What the user types, or sees in the usage line."""
        if self.positional:
            return self.placeholder
        negated = self.kind is values.switch and self.default is True
        return ("--no-" if negated else "--") + self.name.replace("_", "-")

    def parse(self, value: object, label: str) -> Any:
        """The checked value; a complaint starts with `label`, which says where it was given."""
        try:
            if not self.many:
                return self.kind(value)
            items = value if isinstance(value, list) else [value]
            if not 1 <= len(items) <= MAX_VALUES:
                raise ValueError(f"takes 1 to {MAX_VALUES} values, not {reprlib.repr(value)}")
            return [self.kind(item) for item in items]
        except ValueError as error:
            raise UsageError(f"{label}: {error}") from None


class UsageError(ValueError):
    """Bad usage, in words that already name the option as the user gave it."""


_HERTZ = values.number(1, 1e12)
_SIZE = 2**31 - 1

# Waveform has the last word on these: its limits depend on one another.
WAVEFORM = [
    Option("tones", values.integer(2, 256), "tones, and subpulses, per pulse", 8),
    Option("psk_order", values.integer(1, 64), "phases per subpulse; 1 sends none", 4),
    Option(
        "samples_per_subpulse",
        values.integer(1, _SIZE),
        "samples per subpulse; by default 2 x tones x tone step",
    ),
    Option("tone_step", values.integer(1, _SIZE), "tone spacing in cycles per subpulse", 1),
    Option(
        "first_tone",
        values.number(-1e6, 1e6),
        "lowest tone in cycles per subpulse; by default the band is centred",
    ),
    Option("permute", values.switch, "keep the tones in rising order", True),
]
SHARED = [
    *WAVEFORM,
    Option("samp_rate", _HERTZ, "samples per second", 20e6, "RATE"),
    Option("center_freq", _HERTZ, "carrier frequency in hertz", 5.8e9, "HZ"),
    Option(
        "pri",
        values.integer(0, _SIZE),
        "pulse period in samples; 0 is gapless, and the default is twice the pulse",
    ),
    Option("seed", values.integer(0, 2**32 - 1), "seed of everything random", 0),
]
FORMAT = Option(
    "format",
    values.text,
    "sample type of a raw file: cf32, cf64, ci32, ci16, ci8 or cu8, with _le or _be",
    metavar="TYPE",
)

"""What the reader needs to know of a recording, in whichever format it was said."""

import math
import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from .._numbers import parse_integer, parse_number
from ._datatypes import Datatype

MAX_METADATA_BYTES = 32 << 20
MAX_CHANNELS = 1024
MAX_HERTZ = 1e12  # SigMF's own bound on rates and frequencies
_MOST_WRAPS = 10  # of 32 bits: up to 47 GHz

_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class Capture:
    """A run of samples without a gap, after `header_bytes` that are not samples."""

    start: int = 0
    header_bytes: int = 0
    global_index: int | None = None


@dataclass
class Description:
    """`datatype` is None where the file does not say. `complaints` become warnings."""

    datatype: Datatype | None
    channels: int = 1
    samp_rate: float | None = None
    frequencies: list[float] = field(default_factory=list)
    # The frequency was stored modulo this, so it may be higher by a multiple.
    frequency_modulus: int | None = None
    captures: list[Capture] = field(default_factory=lambda: [Capture()])
    # The captures' indices were worked out from the time of day.
    gaps_estimated: bool = False
    trailing_bytes: int = 0
    dataset: str | None = None
    written_samples: int = 0
    indexed_samples: int = 0
    settings: dict[str, Any] = field(default_factory=dict)
    complaints: list[str] = field(default_factory=list)


def hertz(value: object) -> float:
    """A rate or a frequency within SigMF's bounds."""
    number = parse_number(float(value) if hasattr(value, "dtype") else value)  # type: ignore[arg-type]
    if not 1 <= number <= MAX_HERTZ:
        raise ValueError(f"must be from 1 to {MAX_HERTZ:g}, not {number:g}")
    return number


def frequency(value: object) -> float | None:
    """A centre frequency, or None for what recorders write at baseband or when they do not know."""
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, str) and value.strip().lower().lstrip("+-") in ("", "nan", "inf"):
        return None
    return hertz(value) if parse_number(value) >= 1 else None


def unwrapped(stored: float, modulus: int) -> float | None:
    """The frequency that a field which wraps at `modulus` most likely held, if one stands out.

    People tune to round numbers, and wrapping spoils them. By chance, about one in 10,000 other
    frequencies would pass for a wrapped one.
    """
    if stored % 1000 == 0:
        return stored
    higher = (stored + wraps * modulus for wraps in range(1, _MOST_WRAPS + 1))
    return next((hz for hz in higher if hz % 100_000 == 0), None)


def channel_count(value: object) -> int:
    """A number of interleaved channels."""
    count = parse_integer(value)
    if not 1 <= count <= MAX_CHANNELS:
        raise ValueError(f"must be from 1 to {MAX_CHANNELS}, not {reprlib.repr(count)}")
    return count


def named(name: str, parse: Callable[[Any], _Value], value: object) -> _Value:
    """parse(value), with `name` in front of its complaint."""
    try:
        return parse(value)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def show_hertz(value: float) -> str:
    """A rate or a frequency as it would be typed: 20M, 5.795G."""
    for prefix, scale in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(value) >= scale:
            return f"{value / scale:.10g}{prefix}"
    return f"{value:.10g}"

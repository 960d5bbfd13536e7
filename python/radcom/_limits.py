"""Checks of single arguments, with errors that name them."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from .bindings import _waveform

MAX_ANTENNAS: int = _waveform.RANGES["antennas"][1]
_LARGEST_WHOLE = 2**62


def whole(name: str, value: Any, low: int = -_LARGEST_WHOLE, high: int = _LARGEST_WHOLE) -> int:
    """The value as an int. A float such as 2e3 passes, since GRC expressions give those."""
    if not isinstance(value, numbers.Real) or value % 1 != 0:
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    number = int(value)  # type: ignore[call-overload]
    if abs(number) > _LARGEST_WHOLE:
        raise ValueError(f"{name} is far too large")
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {number}")
    return number


def number(name: str, value: Any) -> float:
    """Any real number as a float."""
    if not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is far too large") from None


def flag(name: str, value: Any) -> bool:
    """True or False; the text "off" would otherwise count as true."""
    if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def real(name: str, value: Any, low: float, high: float) -> float:
    """The value as a float in [low, high], which NaN is not."""
    if not (isinstance(value, numbers.Real) and value >= low and value <= high):  # type: ignore[operator]
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)

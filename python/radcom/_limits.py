"""Checks of single arguments, with errors that name them."""

from __future__ import annotations

import numbers
from typing import Any

MAX_ANTENNAS = 16  # as many as the correlator bank combines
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


def real(name: str, value: Any, low: float, high: float) -> float:
    """The value as a float in [low, high], which NaN is not."""
    if not (isinstance(value, numbers.Real) and value >= low and value <= high):  # type: ignore[operator]
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)

"""Numbers as radio users type them: 20M, 20e6, 5.8 GHz."""

import math
import re
import reprlib
from decimal import Decimal

_EXPONENTS = {"": 0, "p": -12, "n": -9, "u": -6, "k": 3, "K": 3, "M": 6, "G": 9, "g": 9, "T": 12}
_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d{1,4})?) ?"
    r"(?P<prefix>[pnumkKMGgT]?)(?i:hz|sps|s/s)?",
    re.ASCII,
)
_LONGEST = 100


def _exact(value: object) -> Decimal:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"{reprlib.repr(value)} is not a number")
    if isinstance(value, str):
        text = " ".join(value.split()).replace("\N{MINUS SIGN}", "-")
        match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST else None
        if match is None:
            raise ValueError(f"{reprlib.repr(value)} is not a number such as 20e6, 20M or 5.8G")
        if match["prefix"] == "m":
            digits = match["digits"]
            raise ValueError(f"{value!r} is ambiguous: write {digits}M, {digits}e-3 or {digits}")
        number = Decimal(match["digits"]).scaleb(_EXPONENTS[match["prefix"]])
    else:
        number = Decimal(value)
    if not math.isfinite(float(number)):
        raise ValueError(f"{number:.3g} is not a finite number")
    return number


def parse_number(value: object) -> float:
    """A finite float from `value`, which is a number or text such as "20M" or "5.8 GHz"."""
    return float(_exact(value))


def parse_integer(value: object) -> int:
    """As parse_number, but `value` must be whole: "1e6" and "4k" pass, and "1.5" does not."""
    number = _exact(value)
    if number != number.to_integral_value():
        raise ValueError(f"{reprlib.repr(value)} is not a whole number")
    return int(number)

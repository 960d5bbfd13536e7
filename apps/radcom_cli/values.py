"""Kinds of option value. Each takes what was typed or stored, and returns it checked."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

T = TypeVar("T", covariant=True)

MAX_VALUES = 10_000
_TRUTH = {"on": True, "true": True, "yes": True, "1": True}
_TRUTH |= {"off": False, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Kind(Generic[T]):
    """A parser that raises ValueError, and how the help shows its values."""

    parse: Callable[[Any], T]
    metavar: str
    limits: str = ""
    many: bool = False
    # Words about a value that is allowed but probably not meant; empty for any other.
    doubt: Callable[[Any], str] = field(default=lambda value: "")

    def __call__(self, value: object) -> T:
        return self.parse(value)


def show(value: object) -> str:
    """A value as a user would type it."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, list | tuple):
        return " ".join(map(show, value))
    if isinstance(value, float):
        return f"{value:.10g}" if abs(value) < 1e6 else _engineering(value)
    return reprlib.repr(value) if isinstance(value, int) else str(value)


def _engineering(value: float) -> str:
    for prefix, scale in (("M", 1e6), ("G", 1e9), ("T", 1e12)):
        if abs(value) < 1000 * scale:
            return f"{value / scale:.10g}{prefix}"
    return f"{value:g}"


def _bounded(whole: bool, low: float, high: float) -> Kind[Any]:
    limits = f"{show(low)} to {show(high)}"

    def parse(value: object) -> float:
        from gnuradio.radcom.limits import parse_integer, parse_number

        parsed = parse_integer(value) if whole else parse_number(value)
        if not low <= parsed <= high:
            raise ValueError(f"must be from {limits}, not {show(parsed)}")
        return parsed

    return Kind(parse, "N" if whole else "X", limits)


def integer(low: int, high: int) -> Kind[int]:
    """A whole number within limits; 1e6 and 4k are whole numbers."""
    return _bounded(True, low, high)


def number(low: float, high: float) -> Kind[float]:
    """A finite number within limits, such as 20e6, 20M or 5.8G."""
    return _bounded(False, low, high)


def hertz(kind: Kind[float], **prefixes: float) -> Kind[float]:
    """Doubts a frequency so low that its unit was probably left out.

    Each keyword is a prefix, with the size below which it is the likely one.
    """

    def doubt(value: float) -> str:
        likely = [prefix for prefix, below in prefixes.items() if 0 < abs(value) < below]
        if not likely:
            return ""
        typed, prefix = show(value), likely[0]
        return f"{typed} is taken as {typed} Hz; for {typed} {prefix}Hz, write {typed}{prefix}"

    return replace(kind, doubt=doubt)


def carrier(kind: Kind[float]) -> Kind[float]:
    """A carrier, such as 2.4 GHz or 915 MHz. Sonar begins at about 10 kHz."""
    return hertz(kind, G=100, M=10_000)


def rate(kind: Kind[float]) -> Kind[float]:
    """A sample rate or a bandwidth, such as 20 MHz or 2048 kHz. Audio begins at 8 kHz."""
    return hertz(kind, M=250, k=8000)


def choice(*names: str) -> Kind[str]:
    """One of some lower-case words, in any letter case."""

    def parse(value: object) -> str:
        word = str(value).strip().lower()
        if word not in names:
            raise ValueError(f"must be one of {', '.join(names)}, not {reprlib.repr(value)}")
        return word

    return Kind(parse, "|".join(names))


def many(kind: Kind[T]) -> Kind[list[T]]:
    """One value of this kind, or several."""

    def parse(value: object) -> list[T]:
        items = value if isinstance(value, list) else [value]
        if not 1 <= len(items) <= MAX_VALUES:
            raise ValueError(f"takes 1 to {MAX_VALUES} values, not {reprlib.repr(value)}")
        return [kind(item) for item in items]

    return Kind(parse, kind.metavar, kind.limits, many=True)


def _truth(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in _TRUTH:
        raise ValueError(f"must be on or off, not {reprlib.repr(value)}")
    return _TRUTH[word]


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be text in quotes, not {reprlib.repr(value)}")
    if "\0" in value:
        raise ValueError("must not contain a NUL character")
    return value


def _path(value: object) -> Path:
    name = _text(value)
    if not name:
        raise ValueError("must not be empty")
    return Path(name).expanduser() if name.startswith("~/") else Path(name)


on_off = Kind(_truth, "on|off")
switch = Kind(_truth, "")
text = Kind(_text, "TEXT")
path = Kind(_path, "PATH")
# Settings checks that it can be read, and keeps outputs from replacing it.
input_file = Kind(_path, "FILE")

"""What a subcommand hands back, and how it reaches standard output."""

import json
import os
import sys
from dataclasses import dataclass, field
from typing import Any, TextIO

from .options import UsageError

_reserved = False


@dataclass
class Result:
    """`report` is printed under --json, and `text` otherwise."""

    report: dict[str, Any] = field(default_factory=dict)
    text: str = ""
    status: int = 0


def reserve_stdout() -> TextIO:
    """Standard output for the caller alone: from now on all else goes to standard error.

    GNU Radio's logger and radio drivers print from C++, until the process ends, so it is the file
    descriptor that moves, and for good.
    """
    global _reserved
    if _reserved:
        raise UsageError("--json and the data cannot both have standard output")
    _reserved = True
    sys.stdout.flush()
    reserved = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(2, 1)
    return reserved


def to_json(report: dict[str, Any]) -> str:
    """Strict JSON in ASCII."""
    try:
        return json.dumps(report, allow_nan=False, indent=2)
    except (TypeError, ValueError):  # NumPy's types, paths or NaN
        from gnuradio.radcom.files import plain

        return json.dumps(plain(report), indent=2)

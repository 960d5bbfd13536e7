"""What the subcommands that sense with another radio's pulses have in common."""

import textwrap
from typing import Any

from . import shared_options, values
from .options import Option, UsageError
from .settings import Settings

BISTATIC = Option("bistatic", values.switch, "sense with the pulses of another radio", False)
BASELINE = shared_options.real(
    "baseline",
    "metres to that radio along the line of antennas, negative on the first channel's side",
    "M",
)
OPTIONS: list[Option[Any]] = [BISTATIC, BASELINE]

_INDENT = 11 * " "


def refuse_baseline(settings: Settings) -> None:
    """For a run that is not bistatic."""
    if settings[BASELINE]:
        raise UsageError("--baseline needs --bistatic")


def describe(heard: dict[str, Any]) -> str:
    """The `bistatic` part of a report, for a person."""
    if not heard["trains"]:
        return "\n".join(textwrap.fill(sentence, 100) for sentence in heard["advice"])
    lines = [
        f"Followed:  {heard['pulses']:,} pulses in {heard['trains']:,} train(s), "
        f"{heard['decoded_pulses'] / max(heard['pulses'], 1):.0%} of them from decoded frames"
    ]
    if heard["clock_offset_ppm"] is not None:
        lines.append(
            f"{_INDENT}the transmitter's carrier is {heard['carrier_offset_hz']:+,.0f} Hz off, "
            f"and its clock {heard['clock_offset_ppm']:+.2f} ppm"
        )
    indents: dict[str, Any] = {"initial_indent": _INDENT, "subsequent_indent": _INDENT}
    return "\n".join(lines + [textwrap.fill(line, 100, **indents) for line in heard["advice"]])

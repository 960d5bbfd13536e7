"""What became of a simulated scene's targets, as text."""

import re
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from . import radar_output, values
from .options import Option

_MOST_TARGETS = 20
_PICTURES = {
    "plan.png": "the tracks from above, with their trails",
    "spectrogram.png": "the speeds within one track over time; --focus-track picks the track",
    "map.png": "range against speed, with a label on each object",
}


def _with_flags(words: str, options: Iterable[Option[Any]]) -> str:
    """The library's "pulses=8192" and "lower pri" as a user would type them."""
    known = {option.name: option for option in options}

    def respell(match: re.Match[str]) -> str:
        if (option := known.get(match[1])) is None:
            return match[0]
        if match[2] is None or option.kind is values.switch:
            return option.flag
        # A no-break space keeps a flag and its value on one line.
        return f"{option.flag}\xa0{'on' if match[2] == 'True' else match[2]}"

    return re.sub(r"\b(\w+(?==)|\w+_\w+|pri\b)(?:=([\w.+]*\w))?", respell, words)


def _target(number: int, target: dict[str, Any], options: Iterable[Option[Any]]) -> list[str]:
    line = "  {}. {kind} at {range_m:g} m, {range_rate_mps:+g} m/s: ".format(number, **target)
    if ids := target["track_ids"]:
        names = ", ".join(f"#{track}" for track in ids[:5]) + (", ..." if ids[5:] else "")
        line += f"tracked as {names} for {target['tracked_share']:.0%} of the time"
    else:
        line += "MISSED"
    if not target["explanation"]:
        return [line]
    words = _with_flags(target["explanation"], options)
    why = f"{'Otherwise' if ids else 'Cause'}: {words}."
    wrapped = textwrap.wrap(
        why, 95, initial_indent=" " * 5, subsequent_indent=" " * 5, break_on_hyphens=False
    )
    return [line, *(part.replace("\xa0", " ") for part in wrapped)]


def describe(report: dict[str, Any], options: Iterable[Option[Any]]) -> str:
    """The radar's part of what simulation.loopback returns, for a person."""
    targets, false_tracks = report["targets"], report["false_tracks"]
    # The radar's own advice is a guess, and here the causes are known.
    lines = [radar_output.describe(report["radar"] | {"advice": []})]
    tracked = sum(target["tracked"] for target in targets)
    lines.append(f"Truth:     {tracked} of {len(targets)} target(s) tracked")
    numbered = sorted(enumerate(targets, 1), key=lambda item: not item[1]["explanation"])
    for number, target in sorted(numbered[:_MOST_TARGETS], key=lambda item: item[0]):
        lines += _target(number, target, options)
    if len(targets) > _MOST_TARGETS:
        lines.append(f"  and {len(targets) - _MOST_TARGETS} more, which report.json lists")
    if false_tracks:
        names = ", ".join(f"#{track}" for track in false_tracks[:_MOST_TARGETS])
        lines.append(f"  {len(false_tracks)} FALSE track(s), on no target: {names}")
    return "\n".join(lines)


def describe_files(report: dict[str, Any], out: Path) -> str:
    """Where the results are, and which pictures to open."""
    made = [name for name in _PICTURES if name in report["radar"]["files"]]
    lines = [f"The files are in {out}" + (", with these pictures to open:" if made else "")]
    width = max((len(str(out / name)) for name in made), default=0)
    lines += [f"  {out / name!s:<{width}}  {_PICTURES[name]}" for name in made]
    if "spectrogram.png" not in made and "plan.png" not in made:
        lines.append("For a walker's gait and the tracks' trails, add --duration 3 --antennas 2.")
    return "\n".join(lines)

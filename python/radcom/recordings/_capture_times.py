"""Gaps that show only in the time of day at which each SigMF capture began."""

import dataclasses
import re
from datetime import datetime, timedelta
from fractions import Fraction

from ._description import Description

# The standard library would cut the fraction to microseconds, which are many samples.
_STAMP = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d{1,18}))? ?(?:Z|([+-])(\d\d):?(\d\d)?)?"
)


def _seconds(stamp: object) -> tuple[Fraction, Fraction] | None:
    """A time and the step of its last digit, or None if it is no time."""
    match = _STAMP.fullmatch(str(stamp).strip().upper())
    if match is None:
        return None
    whole, digits, sign, hours, minutes = match.groups("")
    try:
        seconds = (datetime.fromisoformat(whole) - datetime.min) // timedelta(seconds=1)
    except ValueError:
        return None
    zone = int(sign + "1") * (3600 * int(hours or 0) + 60 * int(minutes or 0))
    step = Fraction(1, 10 ** len(digits))
    return seconds - zone + int(digits or 0) * step, step


def find_gaps(description: Description, stamps: dict[int, object]) -> None:
    """Gives an index to each capture that began later than its samples account for.

    `stamps` has the `core:datetime` of the captures by their first sample. A recording that states
    its indices is left as it is.
    """
    captures = description.captures
    if not description.samp_rate or any(each.global_index is not None for each in captures[1:]):
        return
    rate, missing = Fraction(description.samp_rate), captures[0].global_index or 0
    last: tuple[int, Fraction, Fraction] | None = None
    for number, capture in enumerate(captures):
        if not (stamp := _seconds(stamps.get(capture.start))):
            continue
        time, step = stamp
        if last:
            leap = (time - last[1]) * rate - (capture.start - last[0])
            # A leap within the stamps' last digit is rounding.
            if leap > max(step, last[2]) * rate and round(leap):
                missing += round(leap)
                captures[number] = dataclasses.replace(
                    capture, global_index=capture.start + missing
                )
                description.gaps_estimated = True
        last = capture.start, time, step

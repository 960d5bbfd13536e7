"""A USRP's master clock: what it allows, and which one a B2xx should get."""

from __future__ import annotations

import math
import warnings

from ._radio import megahertz, refuse_offset

# The converters' filters pass this much of the clock's band.
_USABLE = 0.9
_B2XX_HIGHEST_CLOCK = 61.44e6
_B2XX_HIGHEST_DIVISION = 512


def check_offset(clock: float, offset: float, reach: float, note: str = "") -> None:
    """The DSP's shift wraps at half the clock, and the tones must stay inside that too."""
    limit = _USABLE * clock / 2 - reach
    if offset and abs(offset) > limit:
        reason = f"the tones must stay inside the master clock of {megahertz(clock)}{note}"
        refuse_offset(offset, limit, reason)


def b2xx_clock(samp_rate: float, channels: int, offset: float, reach: float) -> float:
    """The clock that UHD would choose, or the next one that leaves room for the LO offset."""
    highest = _B2XX_HIGHEST_CLOCK / channels
    on_channels = "on two channels" if channels > 1 else "on one channel"
    if samp_rate > highest:
        raise ValueError(
            f"samp_rate must be at most {highest / 1e6:g} MS/s {on_channels} of this radio, "
            f"not {samp_rate / 1e6:g}"
        )
    most = min(int(highest / samp_rate), _B2XX_HIGHEST_DIVISION)
    # Stored delays belong to a clock, so the usual one comes first.
    usual = 2 ** int(math.log2(most)) if most >= 4 else 1
    # Above 128 the DSP has only some divisions, and an odd one has no half-band filter.
    higher = [n for n in range(usual + 1, most + 1) if n <= 128 or n % 4 == 0]
    divisions = [usual, *sorted(higher, key=lambda n: n % 2)]
    check_offset(max(divisions) * samp_rate, offset, reach, f", the highest {on_channels}")
    needed = 2 * (abs(offset) + reach) / _USABLE if offset else 0
    return next((n for n in divisions if n * samp_rate >= needed), max(divisions)) * samp_rate


def warn_without_half_band(clock: float, samp_rate: float, outer_tone_hz: float) -> None:
    """An odd division leaves all filtering to a fourth-order CIC filter in each direction."""
    division = round(clock / samp_rate)
    if division == 1 or division % 2 == 0:
        return
    x = math.pi * max(outer_tone_hz, 1.0) / clock
    loss_db = -2 * 80 * math.log10(math.sin(division * x) / (division * math.sin(x)))
    warnings.warn(
        f"{samp_rate / 1e6:.7g} MS/s is an odd division of the {megahertz(clock)} clock, so no "
        f"half-band filter is used and the outer tones lose {loss_db:.1f} dB; "
        f"{clock / (division - 1) / 1e6:.7g} and {clock / (division + 1) / 1e6:.7g} MS/s are even",
        stacklevel=2,
    )

"""How late a recorded echo starts, where a gap may lie among the samples that show it."""

from .. import _radar
from .._radar.settings import Geometry
from .._waveform import Waveform
from ._blocks import source

# The search compares five stretches of a period or this many samples, whichever is longer.
_STRETCHES, _SHORTEST_STRETCH = 5, 4096


def _past_early_gaps(block: source, start: int, period: int) -> int:
    """How far after `start` a search has an unbroken run of samples."""
    clear = start
    for at, _ in block._gaps:
        if clear < at < clear + _STRETCHES * max(period, _SHORTEST_STRETCH):
            clear = at
    return clear - start


def find_lag(waveform: Waveform, sent: source, echo: source, geometry: Geometry) -> float | None:
    """As `echo_offset`. Both sources may be moved on alike, to begin after such a gap."""
    period, firsts = geometry.period, (sent._first, echo._first)
    lag = _radar.echo_offset(waveform, sent, echo, period)
    late = round(lag or 0)
    starts = max(-late, 0), max(late, 0)
    skip = max(map(_past_early_gaps, (sent, echo), starts, (period, period)))
    if not skip:
        return lag
    skip = -(-skip // period) * period
    lost = echo._lost(starts[1] + skip) - sent._lost(starts[0] + skip)
    for block, first in zip((sent, echo), firsts, strict=True):
        block._begin_at(first + skip)
    lag = _radar.echo_offset(waveform, sent, echo, period)
    if lag is not None and not -1 < lag + lost < geometry.delays:
        return lag
    # They began together, so their marks will keep them in step.
    for block, first in zip((sent, echo), firsts, strict=True):
        block._begin_at(first)
    return None if lag is None else lag + lost

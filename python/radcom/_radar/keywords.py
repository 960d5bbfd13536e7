"""What each of the radar's settings means, for the help() of every call that takes them."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")

_MEANINGS = {
    "samp_rate": "samples per second; by default the waveform's.",
    "center_freq": "the carrier in hertz; by default the waveform's.",
    "pri": "the pulse period in samples, 0 for gapless; by default the waveform's.",
    "pulses": "the pulses in one interval, which gives one map; 0 resolves about 0.5 m/s.",
    "delays": "the columns of a map, which are one sample of delay apart.",
    "window": 'across pulses: "none", "hann", "hamming", "blackman" or "blackmanharris".',
    "form": '"train" gives a map for each interval, and "single" one for each pulse.',
    "dopplers": 'the rows of a "single" map.',
    "doppler_step": "the hertz between those rows; 0 is a quarter of a cycle per pulse.",
    "clutter": "whether to cancel leakage, static echoes and the sidelobes of strong movers.",
    "pfa": "the chance that noise alone gives a detection, in one cell of a map.",
    "detector": 'how the noise around a cell is judged: "os" by its upper quartile, "ca" by its '
    "mean.",
    "keep_static": "put the static echoes back at zero Doppler, and detect them too.",
    "delay_offset": "the hardware's delay in samples, which is taken off every range.",
    "channels": "the receive antennas, in a line. Two or more give angles.",
    "spacing": "between those antennas, in wavelengths.",
    "channel_gains": "each channel's complex gain, which calibrates the angles.",
    "focus_track": "the id of the track that the spectrogram follows; 0 takes the strongest.",
    "focus_range_m": "make the spectrogram at this range instead.",
    "threads": "how many intervals are processed at once; 0 suits the machine.",
    "live": "skip intervals when the radar falls behind, and never hold up its inputs.",
    "baseline": "for a bistatic radar's positions, the metres to the transmitter along the line of "
    "antennas; negative on the first channel's side.",
}


def with_keywords(names: Iterable[str]) -> Callable[[T], T]:
    """Adds these settings to the end of a docstring, which must end with its "Args:"."""

    def add(call: T) -> T:
        lines = [
            textwrap.fill(
                f"{name}: {meaning}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8
            )
            for name, meaning in _MEANINGS.items()
            if name in names
        ]
        call.__doc__ = "\n".join([inspect.cleandoc(call.__doc__ or ""), *lines])
        return call

    return add

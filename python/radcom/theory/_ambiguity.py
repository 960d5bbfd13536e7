"""The ambiguity function in closed form, and its two cuts."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Complexes, Floats, finite
from ._pulse import checked_pulse

MAX_POINTS = 2**25
_TERMS_PER_CHUNK = 2**16


def ambiguity(
    tones: ArrayLike, phases: ArrayLike, delay: ArrayLike, doppler: ArrayLike
) -> Complexes:
    """The complex ambiguity function, the integral of s(t) s*(t - delay) exp(2 pi j doppler t).

    It is 1 at the origin. ``tones`` and ``doppler`` are in cycles per subpulse, ``phases`` in
    radians and ``delay`` in subpulses. ``delay`` and ``doppler`` broadcast against each other.
    """
    frequencies, angles = checked_pulse(tones, phases)
    delays, dopplers = finite("delay", delay), finite("doppler", doppler)
    try:
        delays, dopplers = np.broadcast_arrays(delays, dopplers)
    except ValueError:
        raise ValueError(
            f"delay of shape {delays.shape} and doppler of shape {dopplers.shape} do not "
            "broadcast; for a grid, pass doppler[:, None]"
        ) from None
    if math.prod(delays.shape) > MAX_POINTS:
        raise ValueError(f"delay and doppler must broadcast to at most {MAX_POINTS} points")
    values = np.empty(delays.size, dtype=np.complex128)
    step = _TERMS_PER_CHUNK // frequencies.size
    for start in range(0, values.size, step):
        part = slice(start, start + step)
        values[part] = at_points(frequencies, angles, delays.flat[part], dopplers.flat[part])
    return values.reshape(delays.shape)[()]


def at_points(tones: Floats, phases: Floats, delays: Floats, dopplers: Floats) -> Complexes:
    """Sum the overlaps: each subpulse meets only two subpulses of the delayed copy."""
    count = tones.size
    slot = np.arange(count)
    delay, doppler = np.clip(delays, -count, count)[:, None], dopplers[:, None]
    whole = np.floor(delay)
    fraction = delay - whole
    total = np.zeros(delays.size, dtype=np.complex128)
    for lag, start, length in ((whole, fraction, 1 - fraction), (whole + 1, 0.0, fraction)):
        other = slot - lag.astype(int)
        overlaps = (other >= 0) & (other < count)
        other = other * overlaps
        beat = tones - tones[other] + doppler
        cycles = beat * (start + length / 2) + doppler * slot + tones[other] * (delay - lag)
        rotation = np.exp(1j * (2 * np.pi * cycles + phases - phases[other]))
        total += (overlaps * length * np.sinc(beat * length) * rotation).sum(axis=1)
    return total / count


def zero_doppler_cut(tones: ArrayLike, phases: ArrayLike, delay: ArrayLike) -> Floats:
    """The magnitude of a pulse's ambiguity function along the delay, at zero Doppler.

    Args:
        tones: each subpulse's frequency, in cycles per subpulse.
        phases: each subpulse's phase, in radians.
        delay: the delays, in subpulses.
    """
    return np.abs(ambiguity(tones, phases, delay, 0.0))


def zero_delay_cut(tones: ArrayLike, phases: ArrayLike, doppler: ArrayLike) -> Floats:
    """The magnitude of a pulse's ambiguity function along the Doppler: |sinc(L doppler)|.

    Args:
        tones: each subpulse's frequency, in cycles per subpulse.
        phases: each subpulse's phase, in radians.
        doppler: the shifts, in cycles per subpulse.
    """
    return np.abs(ambiguity(tones, phases, 0.0, doppler))

"""Data rate, and the block error rate of maximum-likelihood detection with a known channel.

Every function broadcasts over ``snr_db``. Without a ``channel``, it is one antenna in white noise.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ._arrays import Floats, finite, linear_snr
from ._channel import Channel
from ._distances import log_enumerator, nearest, waveform_count
from ._gain import Gain

if TYPE_CHECKING:
    from .. import Waveform

# Craig's formula with cot(theta) = exp(u): Q(sqrt(2 a)) = sum of weight * exp(-a * rate), to a
# relative 1e-8 for every a, since the trapezoid rule converges geometrically in u.
_U = np.arange(-22, 22, 0.25)
_CRAIG_RATES = 1 + np.exp(2 * _U)
_CRAIG_WEIGHTS = 0.25 / (2 * np.pi * np.cosh(_U))


def data_rate(waveform: Waveform, samp_rate: float | None = None, pri: int | None = None) -> float:
    """Bits per second before framing.

    Args:
        waveform: the pulses' waveform.
        samp_rate: by default the waveform's.
        pri: the pulse period in samples, 0 for gapless; by default the waveform's.
    """
    return float(waveform.bits_per_pulse * waveform.rate(samp_rate) / waveform.period(pri))


def pairwise_error(
    waveform: Waveform, distance: ArrayLike, snr_db: ArrayLike, channel: Channel | None = None
) -> Floats:
    """The chance that one other pulse beats the one sent.

    Args:
        waveform: the pulses' waveform.
        distance: between the two, as in `distance_spectrum`.
        snr_db: E/N0 on each antenna; one value or an array.
        channel: a Channel; by default white noise on one antenna.
    """
    distances = finite("distance", distance)
    if (distances < 0).any():
        raise ValueError("distance must not be negative")
    exponent = distances * linear_snr(snr_db) / (2 * waveform.tones)
    gain = Gain(channel or Channel.awgn())
    total = np.zeros_like(exponent)
    for rate, weight in zip(_CRAIG_RATES, _CRAIG_WEIGHTS, strict=True):
        total += weight * np.exp(gain.log_transform(np.asarray(exponent * rate)))
    return total[()]


def nearest_neighbour(
    waveform: Waveform, snr_db: ArrayLike, channel: Channel | None = None
) -> Floats:
    """The union bound's terms at the least distance: an approximation, not a bound.

    Args:
        waveform: the pulses' waveform.
        snr_db: E/N0 on each antenna; one value or an array.
        channel: a Channel; by default white noise on one antenna.
    """
    distance, count = nearest(waveform)
    return count * pairwise_error(waveform, distance, snr_db, channel)


def union_bound(waveform: Waveform, snr_db: ArrayLike, channel: Channel | None = None) -> Floats:
    """The sum of the pairwise errors to all other pulses.

    It is not clipped at 1, and is infinite where it passes the range of a float.

    Args:
        waveform: the pulses' waveform.
        snr_db: E/N0 on each antenna; one value or an array.
        channel: a Channel; by default white noise on one antenna.
    """
    return _mean_bound(waveform, snr_db, channel, clipped=False)


def threshold_bound(
    waveform: Waveform, snr_db: ArrayLike, channel: Channel | None = None
) -> Floats:
    """Count every fade below a threshold as an error, and use the union bound above it.

    The best threshold is the gain at which the union bound is 1, so this is the mean over the
    fading of min(1, union bound).

    Args:
        waveform: the pulses' waveform.
        snr_db: E/N0 on each antenna; one value or an array.
        channel: a Channel; by default white noise on one antenna.
    """
    return np.minimum(_mean_bound(waveform, snr_db, channel, clipped=True), 1.0)


def _mean_bound(
    waveform: Waveform, snr_db: ArrayLike, channel: Channel | None, clipped: bool
) -> Floats:
    snrs = linear_snr(snr_db)
    channel = channel or Channel.awgn()
    gain = Gain(channel)
    crossing = _snr_of_unit_bound(waveform) if clipped and channel.fading else 0.0
    bounds = np.empty(snrs.shape)
    for index, snr in enumerate(snrs.ravel().tolist()):
        if channel.fading:
            gains, log_weights = gain.quadrature(crossing / snr, 1 / snr)
        else:
            gains, log_weights = np.array([float(channel.antennas)]), np.zeros(1)
        with np.errstate(over="ignore"):
            above = np.exp(log_weights + _log_union(waveform, gains * snr)).sum()
        bounds.flat[index] = gain.below(crossing / snr) + above
    return bounds[()]


def _log_union(waveform: Waveform, snrs: Floats) -> Floats:
    """The log of the union bound at each combined E/N0."""
    s = np.multiply.outer(snrs / (2 * waveform.tones), _CRAIG_RATES)
    logs = log_enumerator(waveform, s) + np.log(_CRAIG_WEIGHTS)
    return np.asarray(np.logaddexp.reduce(logs, axis=1))


def _snr_of_unit_bound(waveform: Waveform) -> float:
    if waveform_count(waveform) <= 3:  # with at most two rivals the bound never exceeds 1
        return 0.0

    def excess(log_snr: float) -> float:
        return max(float(_log_union(waveform, np.exp([log_snr]))[0]), -1e3)

    return math.exp(optimize.brentq(excess, -20, 20, xtol=1e-10))

"""What can be measured of unknown pulses: their band, their period and their length."""

from dataclasses import dataclass

import numpy as np

from ._datatypes import Samples

_BINS = 1024
_SMOOTHING = 9  # bins; takes out spurs and the DC offset
_LEAST_CONTRAST = 1.05
_EDGE = 0.2  # of a band's level: above the tones' skirts, and below most of a channel's dips
_BLOCK = 1 << 12
_FOLDED_PERIODS = 64  # few enough that a clock offset does not blur the pulse's edges
_SIGNIFICANCE = 20  # of a period, in standard deviations of white noise's autocorrelation


@dataclass(frozen=True)
class Band:
    """In cycles per sample."""

    centre: float
    width: float


def active_part(samples: Samples) -> Samples:
    """Without the quiet that follows the signal, and at unit power."""
    wide = samples.astype(np.complex128)
    wide -= wide.mean()
    powers = np.add.reduceat(abs(wide) ** 2, np.arange(0, len(wide), _BLOCK))
    last = np.flatnonzero(powers >= (powers.max() + powers.min()) / 2)[-1]
    wide = wide[: (last + 2) * _BLOCK]
    return np.asarray(wide / (wide.std() or 1), np.complex64)


def occupied_band(samples: Samples) -> Band | None:
    """The run of the spectrum that stands above its floor, or None if it is flat."""
    from scipy import ndimage, signal

    if len(samples) < _BINS:
        return None
    _, density = signal.welch(samples, nperseg=_BINS, return_onesided=False, detrend=False)
    density = ndimage.median_filter(np.fft.fftshift(density), _SMOOTHING, mode="wrap")
    floor, top = np.percentile(density, 10), density.max()
    # A noisy estimate of a flat spectrum has a top too.
    if top <= floor * (_LEAST_CONTRAST + 6 * np.sqrt(_BINS / len(samples))):
        return None
    for _ in range(2):  # first against the peak, then against the band's own level
        edge = max(np.sqrt(top * floor), top * _EDGE)
        sums = np.concatenate([[0], np.cumsum(np.log(np.clip(density / edge, 0.5, 2)))])
        stop = int(np.argmax(sums - np.minimum.accumulate(sums)))
        start = int(np.argmin(sums[: stop + 1]))
        if start == stop:
            return None
        top = np.median(density[start:stop])
    return Band((start + stop - 1) / (2 * _BINS) - 0.5, (stop - start) / _BINS)


def pulse_timing(samples: Samples) -> tuple[int, int] | None:
    """The period and the pulse's length in samples, or None if the envelope has no period."""
    from scipy import ndimage, signal

    envelope = abs(samples).astype(np.float64) ** 2
    varying = envelope - envelope.mean()
    correlation = signal.correlate(varying, varying)[len(varying) - 1 :][: len(varying) // 4]
    peaks, found = signal.find_peaks(correlation, prominence=0, wlen=1 << 15)
    if not len(peaks):
        return None
    prominences = found["prominences"]
    if prominences.max() < _SIGNIFICANCE * correlation[0] / np.sqrt(len(varying)):
        return None
    period = int(peaks[np.argmax(prominences >= 0.7 * prominences.max())])
    # The top of one peak is blunt, and that of a later one is shared among its periods.
    multiple = max(min(8, len(correlation) // period - 1), 1)
    start = multiple * period - period // 4
    period = round((start + int(correlation[start : start + period // 2 + 1].argmax())) / multiple)
    periods = envelope[: len(envelope) // period * period].reshape(-1, period)
    count = min(len(periods), _FOLDED_PERIODS)
    first = int(np.convolve(periods.sum(axis=1), np.ones(count), "valid").argmax())
    # Smoothed, since a long pulse can be decoded far below the noise of one sample.
    shape = ndimage.uniform_filter1d(
        periods[first : first + count].mean(axis=0), 1 + period // 64, mode="wrap"
    )
    middle = (shape.max() + shape.min()) / 2
    for _ in range(3):  # halfway between the means of pulse and gap, which noise does not move
        if not shape.min() < middle < shape.max():
            return None
        middle = (shape[shape > middle].mean() + shape[shape <= middle].mean()) / 2
    return period, int((shape > middle).sum())

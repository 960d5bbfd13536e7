"""A recording as it would be at another sample rate, with no added delay."""

from fractions import Fraction

import numpy as np

from ._datatypes import Samples
from ._reader import Recording

MAX_RATIO = 64
MAX_TERM = 4096
# Below the tolerance of any radio's clock, so a rate this close counts as the same.
_RATE_TOLERANCE = 1e-6
_SINC_LOBES = 16
_KAISER_BETA = 8.0


def _ratio(recording: Recording, samp_rate: float | None) -> Fraction:
    if samp_rate is None or recording.samp_rate is None:
        return Fraction(1)
    exact = Fraction(samp_rate) / Fraction(recording.samp_rate)
    if Fraction(1, MAX_RATIO) <= exact <= MAX_RATIO:
        if exact <= 1:
            ratio = exact.limit_denominator(MAX_TERM)
        else:
            ratio = 1 / (1 / exact).limit_denominator(MAX_TERM)
        if abs(ratio / exact - 1) <= _RATE_TOLERANCE:
            return ratio
    raise ValueError(
        f"{recording.path!r} has a sample rate of {recording.samp_rate:.10g} and samp_rate is "
        f"{samp_rate:.10g}; resampling needs a ratio of whole numbers up to {MAX_TERM}, "
        f"from 1/{MAX_RATIO} to {MAX_RATIO}"
    )


class Resampled:
    """Sample n of this view lies at time n / samp_rate, however the reads are cut."""

    def __init__(self, recording: Recording, samp_rate: float | None, channels: list[int]) -> None:
        self._recording = recording
        self._channels = channels
        self.ratio = _ratio(recording, samp_rate)
        self._up, self._down = self.ratio.numerator, self.ratio.denominator
        self.samples = -(-recording.samples * self._up // self._down)
        if self.ratio != 1:
            from scipy import signal

            widest = max(self._up, self._down)
            reach = _SINC_LOBES * widest
            taps = signal.firwin(2 * reach + 1, 1 / widest, window=("kaiser", _KAISER_BETA))
            self._taps = taps.astype(np.float32)
            self._margin = reach // (self._up * self._down) + 1

    def read(self, start: int, count: int) -> Samples:
        """Up to `count` samples from `start`, with shape (channels, samples)."""
        if self.ratio == 1:
            return self._select(self._recording.read(start, count))
        from scipy import signal

        # Work in whole cycles of `down` samples in and `up` out, so that the two grids line up.
        first = max(start // self._up - self._margin, 0)
        last = (start + count) // self._up + 1 + self._margin
        stored = self._select(self._recording.read(first * self._down, (last - first) * self._down))
        skip = start - first * self._up
        # Apart, since SciPy would multiply complex samples by complex taps.
        parts = np.stack([stored.real, stored.imag])
        parts = signal.resample_poly(parts, self._up, self._down, axis=2, window=self._taps)
        real, imaginary = parts[:, :, skip : skip + count]
        return np.asarray(real + 1j * imaginary, np.complex64)

    def _select(self, samples: Samples) -> Samples:
        return samples if self._channels == list(range(len(samples))) else samples[self._channels]

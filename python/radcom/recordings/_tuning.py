"""Samples as they would be at another centre frequency and sample rate, with no added delay."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ._datatypes import Samples

MAX_RATIO = 64
MAX_TERM = 4096
# Below the tolerance of any radio's clock, so a rate this close counts as the same.
_RATE_TOLERANCE = 1e-6
_SINC_LOBES = 16
_KAISER_BETA = 8.0
_TURN_ROW = 512


def rate_ratio(stored_rate: float | None, samp_rate: float | None) -> Fraction:
    """Samples out for each sample in."""
    if samp_rate is None or stored_rate is None:
        return Fraction(1)
    exact = Fraction(samp_rate) / Fraction(stored_rate)
    if Fraction(1, MAX_RATIO) <= exact <= MAX_RATIO:
        if exact <= 1:
            ratio = exact.limit_denominator(MAX_TERM)
        else:
            ratio = 1 / (1 / exact).limit_denominator(MAX_TERM)
        if abs(ratio / exact - 1) <= _RATE_TOLERANCE:
            return ratio
    raise ValueError(
        f"has a sample rate of {stored_rate:.10g} and samp_rate is {samp_rate:.10g}; resampling "
        f"needs a ratio of whole numbers up to {MAX_TERM}, from 1/{MAX_RATIO} to {MAX_RATIO}"
    )


def _oscillator(cycles_per_sample: float, start: int, count: int) -> Samples:
    """exp(2πj·f·n) as a product of two short tables, with a phase that is exact at any `start`."""
    first = float(Fraction(cycles_per_sample) * start % 1)
    rows = first + cycles_per_sample * np.arange(0, count, _TURN_ROW)
    columns = cycles_per_sample * np.arange(_TURN_ROW)
    tables = (np.exp(2j * np.pi * cycles).astype(np.complex64) for cycles in (rows, columns))
    return np.asarray(np.outer(*tables).ravel()[:count])


class Tuned:
    """Sample n of this view lies at time n / samp_rate, however the reads are cut.

    `stored(start, count)` gives (channels, samples). I and Q are swapped first; then what lies at
    `offset` cycles per stored sample moves to the centre; then the rate changes by `ratio`.
    """

    def __init__(
        self,
        stored: Callable[[int, int], Samples],
        ratio: Fraction,
        offset: float = 0.0,
        swap_iq: bool = False,
    ) -> None:
        self._stored, self._offset, self._swap_iq = stored, offset, swap_iq
        self.ratio = ratio
        self._up, self._down = ratio.numerator, ratio.denominator
        self._margin = 0
        if ratio != 1:
            from scipy import signal

            widest = max(self._up, self._down)
            reach = _SINC_LOBES * widest
            taps = signal.firwin(2 * reach + 1, 1 / widest, window=("kaiser", _KAISER_BETA))
            self._taps = taps.astype(np.float32)
            self._margin = reach // (self._up * self._down) + 1

    def length(self, stored_samples: int, final: bool = True) -> int:
        """The samples that come of so many; unless `final`, only those that more cannot change."""
        if final:
            return -(-stored_samples * self._up // self._down)
        return max(stored_samples // self._down - self._margin, 0) * self._up

    def stored_length(self, samples: int) -> int:
        """The stored samples that the first `samples` depend on."""
        # Work in whole cycles of `down` samples in and `up` out, so that the two grids line up.
        return (-(-samples // self._up) + self._margin) * self._down

    def read(self, start: int, count: int) -> Samples:
        """Up to `count` samples from `start`, with shape (channels, samples)."""
        cycle = max(start // self._up - self._margin, 0)
        first = cycle * self._down
        samples = self._stored(first, self.stored_length(start + count) - first)
        if self._swap_iq:
            samples = np.complex64(1j) * samples.conj()
        if self._offset:
            samples = samples * _oscillator(-self._offset, first, samples.shape[1])
        if self.ratio == 1 or not samples.size:
            return samples
        from scipy import signal

        skip = start - cycle * self._up
        # Apart, since SciPy would multiply complex samples by complex taps.
        parts = np.stack([samples.real, samples.imag])
        parts = signal.resample_poly(parts, self._up, self._down, axis=2, window=self._taps)
        real, imaginary = parts[:, :, skip : skip + count]
        return np.asarray(real + 1j * imaginary, np.complex64)

"""Samples as they would be at another centre frequency and sample rate, with no added delay."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ._datatypes import Samples

MAX_RATIO = 64
MAX_TERM = 4096
# Below the tolerance of any radio's clock, so a rate this close counts as the same.
_RATE_TOLERANCE = 1e-6
_SINC_LOBES = 16
_KAISER_BETA = 8.0
_STOP_BAND = 0.6  # of the lower rate; from here on that filter is 80 dB down
_FFT_SIZE = 2048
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


def _low_pass(frequencies: NDArray[np.float64]) -> NDArray[np.float32]:
    """The gain of a Kaiser-windowed sinc, at frequencies in cycles per sample of the lower rate."""
    times = np.arange(-4 * _SINC_LOBES, 4 * _SINC_LOBES + 1) / 4
    gains = abs(np.fft.rfft(np.sinc(times) * np.kaiser(len(times), _KAISER_BETA), 1 << 15))
    grid = np.fft.rfftfreq(1 << 15, 1 / 4)
    return np.interp(abs(frequencies), grid, gains / gains[0]).astype(np.float32)


class _Resampler:
    """Overlap-save, with the transform back of another length: three times a polyphase's speed.

    It works in whole cycles of `down` samples in and `up` out, so that the two grids line up.
    """

    def __init__(self, up: int, down: int) -> None:
        from scipy import fft

        self._up, self._down = up, down
        self.margin = _SINC_LOBES // min(up, down) + 1
        self._cycles = fft.next_fast_len(max(8 * self.margin, _FFT_SIZE // max(up, down)))
        narrower = self._cycles * min(up, down)
        self._bins = int(_STOP_BAND * narrower)
        self._gains = _low_pass(np.arange(-self._bins, self._bins) / narrower) * np.float32(
            up / down
        )

    def __call__(self, samples: Samples, missing_cycles: int, count: int) -> Samples:
        """`count` samples, from stored ones that begin a margin earlier, less `missing_cycles`."""
        from scipy import fft

        up, down, bins = self._up, self._down, self._bins
        hop = self._cycles - 2 * self.margin
        blocks = -(-count // (hop * up))
        padded = np.zeros((len(samples), (blocks * hop + 2 * self.margin) * down), np.complex64)
        padded[:, missing_cycles * down :][:, : samples.shape[1]] = samples
        spectra = fft.fft(sliding_window_view(padded, self._cycles * down, 1)[:, :: hop * down])
        moved = np.zeros((len(samples), blocks, self._cycles * up), np.complex64)
        moved[..., :bins] = spectra[..., :bins] * self._gains[bins:]
        moved[..., -bins:] += spectra[..., -bins:] * self._gains[:bins]
        kept = fft.ifft(moved, overwrite_x=True)[..., self.margin * up : -self.margin * up]
        return np.asarray(kept.reshape(len(samples), -1)[:, :count])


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
        self._resample = None if ratio == 1 else _Resampler(self._up, self._down)
        self._margin = self._resample.margin if self._resample else 0

    def length(self, stored_samples: int, final: bool = True) -> int:
        """The samples that come of so many; unless `final`, only those that more cannot change."""
        if final:
            return -(-stored_samples * self._up // self._down)
        return max(stored_samples // self._down - self._margin, 0) * self._up

    def stored_length(self, samples: int) -> int:
        """The stored samples that the first `samples` depend on."""
        return (-(-samples // self._up) + self._margin) * self._down

    def read(self, start: int, count: int) -> Samples:
        """Up to `count` samples from `start`, with shape (channels, samples)."""
        cycle, skip = divmod(start, self._up)
        first = max(cycle - self._margin, 0) * self._down
        samples = self._stored(first, self.stored_length(start + count) - first)
        if self._swap_iq:
            samples = np.complex64(1j) * samples.conj()
        if self._offset:
            samples = samples * _oscillator(-self._offset, first, samples.shape[1])
        count = min(count, self.length(first + samples.shape[1]) - start)
        if self._resample is None or count <= 0:
            return samples[:, : max(count, 0)]
        return self._resample(samples, max(self._margin - cycle, 0), skip + count)[:, skip:]

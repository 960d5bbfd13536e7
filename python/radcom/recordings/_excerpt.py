"""The part of a recording where its strongest signal begins, found in one pass."""

import numpy as np

from ._datatypes import Samples

LENGTH = 1 << 20
_BLOCK = 1 << 12
# Noise does not vary this much from block to block.
_LOUDER = 1.15


class Excerpt:
    """Offer it a recording piece by piece. It keeps the strongest channel."""

    def __init__(self) -> None:
        self._pieces: list[Samples] = []
        self._before: Samples = np.empty((1, 0), np.complex64)
        self._power = -1.0
        self._channel = self._kept = self._next = 0

    def offer(self, start: int, samples: Samples) -> None:
        """Take (channels, n) samples. Pieces may overlap."""
        samples = samples[:, max(self._next - start, 0) :]
        if not samples.size:
            return
        self._next = max(self._next, start) + samples.shape[1]
        block = min(_BLOCK, samples.shape[1])
        blocks = samples[:, : samples.shape[1] // block * block].reshape(len(samples), -1, block)
        with np.errstate(over="ignore", invalid="ignore"):
            powers = np.nan_to_num(_variances(blocks))
        first = 0
        if powers.max() > _LOUDER * self._power and (block == _BLOCK or not self._pieces):
            self._power, self._channel = float(powers.max()), int(powers.max(axis=1).argmax())
            onset = int(np.argmax(powers[self._channel] >= self._power / _LOUDER))
            first = max(onset - 2, 0) * block
            self._pieces = [] if first else [self._before[self._channel % len(self._before)]]
            self._kept = 0
        if self._kept < LENGTH:
            self._pieces.append(samples[self._channel, first : first + LENGTH - self._kept].copy())
            self._kept += len(self._pieces[-1])
        self._before = samples[:, -2 * _BLOCK :].copy()

    @property
    def samples(self) -> Samples:
        return np.concatenate([np.empty(0, np.complex64), *self._pieces])


def _variances(blocks: Samples) -> Samples:
    parts = np.ascontiguousarray(blocks).view(np.float32)
    power = np.einsum("...i,...i", parts, parts) / blocks.shape[-1]
    return np.asarray(power - abs(blocks.mean(axis=-1)) ** 2)

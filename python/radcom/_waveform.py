"""The waveform's parameters, and its kernels on NumPy arrays."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._limits import whole
from .bindings import _comms

_Digits = NDArray[np.int32]
_PARAMETERS = ("tones", "psk_order", "samples_per_subpulse", "tone_step", "first_tone", "permute")


class Waveform(_comms.waveform):
    """A pulse of `tones` subpulses, each with its own tone and one of `psk_order` phases.

    Tones are in cycles per subpulse: `first_tone + tone_step * index`. By default the band is
    centred and fills half the sample rate. `permute=False` keeps the tones in ascending order.
    """

    def __init__(
        self,
        tones: int = 8,
        psk_order: int = 4,
        samples_per_subpulse: int | None = None,
        tone_step: int = 1,
        first_tone: float | None = None,
        permute: bool = True,
    ) -> None:
        if samples_per_subpulse is not None:
            samples_per_subpulse = whole("samples_per_subpulse", samples_per_subpulse)
        super().__init__(
            whole("tones", tones),
            whole("psk_order", psk_order),
            samples_per_subpulse,
            whole("tone_step", tone_step),
            first_tone,
            permute,
        )

    @property
    def tone_frequencies(self) -> NDArray[np.float64]:
        """Each tone's frequency in cycles per subpulse."""
        return self.first_tone + self.tone_step * np.arange(self.tones, dtype=np.float64)

    def period(self, pri: int | None) -> int:
        """The pulse period in samples for a block's `pri`, where 0 means gapless."""
        return self._period(whole("pri", pri or 0))

    def encode(self, index: int) -> tuple[_Digits, _Digits]:
        """The permutation and the phase digits of the pulse with this index."""
        index = operator.index(index)
        if index < 0:
            raise ValueError("index must not be negative")
        symbol = self._encode(index.to_bytes((index.bit_length() + 7) // 8, "big"))
        digits = np.frombuffer(symbol, np.uint8).astype(np.int32)
        return digits[: self.tones], digits[self.tones :]

    def decode(self, permutation: ArrayLike, phases: ArrayLike) -> int:
        """The index of a pulse. From 2**bits_per_pulse on, the pulse is no codeword."""
        permutation, phases = self._digit_arrays(permutation, phases)
        if permutation.ndim != 1:
            raise ValueError(f"decode takes one pulse, not shape {permutation.shape}")
        return int.from_bytes(self._decode(permutation, phases), "big")

    def modulate(self, permutations: ArrayLike, phases: ArrayLike) -> NDArray[np.complex64]:
        """Unit-amplitude samples (pulses, samples_per_pulse) for digits (pulses, tones)."""
        permutations, phases = self._digit_arrays(permutations, phases)
        samples = self._modulate(permutations, phases)
        return samples.reshape(*permutations.shape[:-1], self.samples_per_pulse)

    def demodulate(
        self, samples: ArrayLike, channel: ArrayLike | None = None
    ) -> tuple[_Digits, _Digits]:
        """The maximum-likelihood permutations and phase digits.

        `samples` is (pulses, samples_per_pulse), or (antennas, pulses, samples_per_pulse).
        `channel` is h, shaped (antennas,), (antennas, tones) or (antennas, pulses, 1 or tones).
        """
        samples = np.asarray(samples, np.complex64)
        if not 1 <= samples.ndim <= 3 or samples.shape[-1] != self.samples_per_pulse:
            raise ValueError(
                f"samples must have shape ([antennas,] pulses, {self.samples_per_pulse}), "
                f"not {samples.shape}"
            )
        stacked = samples[(np.newaxis,) * (3 - samples.ndim)]
        permutations, phases = self._demodulate(stacked, self._gains(channel, *stacked.shape[:2]))
        return (permutations[0], phases[0]) if samples.ndim == 1 else (permutations, phases)

    def _gains(self, channel: ArrayLike | None, antennas: int, pulses: int) -> NDArray[Any]:
        gains = np.ones(antennas) if channel is None else channel
        gains = np.ascontiguousarray(gains, np.complex64)
        if not np.isfinite(gains).all():
            raise ValueError("channel must be finite")
        tones = self.tones
        full = (antennas, pulses, tones)
        if gains.shape not in ((antennas,), (antennas, tones), (antennas, pulses, 1), full):
            raise ValueError(
                f"channel must have shape ({antennas},), ({antennas}, {tones}) or "
                f"({antennas}, {pulses}, 1 or {tones}) for these samples, not {gains.shape}"
            )
        return np.broadcast_to(gains[(slice(None),) + (np.newaxis,) * (3 - gains.ndim)], full)

    def _digit_arrays(
        self, permutations: ArrayLike, phases: ArrayLike
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        arrays = np.asarray(permutations), np.asarray(phases)
        for name, digits in zip(("permutations", "phases"), arrays, strict=True):
            if digits.shape[-1:] != (self.tones,):
                raise ValueError(f"{name} must have shape (..., {self.tones}), not {digits.shape}")
            kind = digits.dtype.kind
            if kind not in "iubf" or (kind == "f" and (digits != np.round(digits)).any()):
                raise ValueError(f"{name} must be whole numbers")
        if arrays[0].shape != arrays[1].shape:
            raise ValueError(f"permutations are {arrays[0].shape} but phases {arrays[1].shape}")
        return arrays

    def _arguments(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in _PARAMETERS)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Waveform) and self._arguments() == other._arguments()

    def __hash__(self) -> int:
        return hash(self._arguments())

    def __repr__(self) -> str:
        return f"Waveform({', '.join(f'{name}={getattr(self, name)}' for name in _PARAMETERS)})"

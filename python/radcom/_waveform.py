"""The waveform's parameters, and its kernels on NumPy arrays."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._limits import number, real, whole
from ._soft import batches, weigh_pulses
from .bindings import _waveform

_Digits = NDArray[np.int32]
_PARAMETERS = ("tones", "psk_order", "samples_per_subpulse", "tone_step", "first_tone", "permute")
_TIMING = ("pri", "samp_rate", "center_freq")


def _hertz(name: str, value: Any) -> float | None:
    return None if value is None else number(name, value)


class Waveform(_waveform.waveform):
    """The shape of the pulses, and how often and on what carrier they are sent.

    A block or call that is not given its own `pri`, `samp_rate` or `center_freq` takes the
    waveform's.

    Args:
        tones: the number of subpulses in a pulse, and of tones. Each tone is used once.
        psk_order: how many phases a subpulse can have; 1 leaves the data to the order of the tones.
        samples_per_subpulse: by default 2 * tones * tone_step, so that the tones fill half the
            sample rate.
        tone_step: the spacing of the tones, in whole cycles per subpulse.
        first_tone: the lowest tone, in cycles per subpulse; by default the band is centred.
        permute: False keeps the tones in ascending order.
        pri: the pulse period in samples; by default 0, which leaves no gap between pulses.
        samp_rate: samples per second; by default 20e6.
        center_freq: the carrier in hertz; by default 5.8e9.
    """

    def __init__(
        self,
        tones: int = 8,
        psk_order: int = 4,
        samples_per_subpulse: int | None = None,
        tone_step: int = 1,
        first_tone: float | None = None,
        permute: bool = True,
        pri: int | None = None,
        samp_rate: float | None = None,
        center_freq: float | None = None,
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
            None if pri is None else whole("pri", pri),
            _hertz("samp_rate", samp_rate),
            _hertz("center_freq", center_freq),
        )

    @property
    def tone_frequencies(self) -> NDArray[np.float64]:
        """Each tone's frequency in cycles per subpulse."""
        return self.first_tone + self.tone_step * np.arange(self.tones, dtype=np.float64)

    def period(self, pri: int | None = None) -> int:
        """The period in samples for a block's `pri`: 0 is gapless, and None is the waveform's."""
        return self._period(None if pri is None else whole("pri", pri))

    def rate(self, samp_rate: float | None = None) -> float:
        """The sample rate: `samp_rate` if it is given, else the waveform's, else 20e6."""
        return self._rate(_hertz("samp_rate", samp_rate))

    def carrier(self, center_freq: float | None = None) -> float:
        """The carrier: `center_freq` if it is given, else the waveform's, else 5.8e9."""
        return self._carrier(_hertz("center_freq", center_freq))

    def replace(self, **changes: Any) -> Waveform:
        """A copy with `changes`, which are keywords of Waveform."""
        return Waveform(**self._arguments() | changes)

    def encode(self, index: int) -> tuple[_Digits, _Digits]:
        """The permutation and the phase digits of the pulse with this index."""
        index = operator.index(index)
        if index < 0:
            raise ValueError("index must not be negative")
        symbol = self._encode(index.to_bytes((index.bit_length() + 7) // 8, "big"))
        digits = np.frombuffer(symbol, np.uint8).astype(np.int32)
        return digits[: self.tones], digits[self.tones :]

    def decode(self, permutation: ArrayLike, phases: ArrayLike) -> int:
        """The index of a pulse. One of 2**bits_per_pulse or more is never sent.

        Args:
            permutation: the tone of each subpulse, counted from 0.
            phases: the phase digit of each subpulse, from 0 to psk_order - 1.
        """
        permutation, phases = self._digit_arrays(permutation, phases)
        if permutation.ndim != 1:
            raise ValueError(f"decode takes one pulse, not shape {permutation.shape}")
        return int.from_bytes(self._decode(permutation, phases), "big")

    def modulate(self, permutations: ArrayLike, phases: ArrayLike) -> NDArray[np.complex64]:
        """The samples of pulses, with a magnitude of 1 and the shape (pulses, samples_per_pulse).

        Args:
            permutations: the tone of each subpulse, shaped (pulses, tones) or (tones,).
            phases: the phase digit of each subpulse, in the same shape.
        """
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
        stacked = self._stacked(samples)
        permutations, phases = self._demodulate(stacked, self._gains(channel, *stacked.shape[:2]))
        return (permutations[0], phases[0]) if np.ndim(samples) == 1 else (permutations, phases)

    def soft_demodulate(
        self, samples: ArrayLike, noise_variance: float, channel: ArrayLike | None = None
    ) -> NDArray[np.float32]:
        """The probability of each tone and phase digit, shaped (pulses, subpulse, tone, digit).

        It is the exact sum over all pulses, taken as equally likely, for at most 16 permuted tones.

        Args:
            samples, channel: as for `demodulate`.
            noise_variance: that of one complex sample.
        """
        noise = real("noise_variance", noise_variance, 1e-30, 1e30) / self.samples_per_subpulse
        stacked = self._stacked(samples)
        gains = self._gains(channel, *stacked.shape[:2])
        result = np.empty((stacked.shape[1], self.tones, self.tones, self.psk_order), np.float32)
        for part in batches(self, len(result)):
            cells = self._correlate(stacked[:, part], gains[:, part])
            if not np.isfinite(cells).all():
                raise ValueError("samples must be finite")
            result[part] = weigh_pulses(self, cells, noise).probabilities
        return result[0] if np.ndim(samples) == 1 else result

    def _stacked(self, samples: ArrayLike) -> NDArray[np.complex64]:
        array = np.asarray(samples, np.complex64)
        if not 1 <= array.ndim <= 3 or array.shape[-1] != self.samples_per_pulse:
            raise ValueError(
                f"samples must have shape ([antennas,] pulses, {self.samples_per_pulse}), "
                f"not {array.shape}"
            )
        return array[(np.newaxis,) * (3 - array.ndim)]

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

    def _arguments(self) -> dict[str, Any]:
        arguments = {name: getattr(self, name) for name in _PARAMETERS + _TIMING}
        return {name: value for name, value in arguments.items() if value is not None}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, name) for name in _PARAMETERS + _TIMING)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Waveform) and self._arguments() == other._arguments()

    def __hash__(self) -> int:
        return hash(tuple(self._arguments().items()))

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value}" for name, value in self._arguments().items())
        return f"Waveform({listed})"


DEFAULTS: dict[str, Any] = {
    **{name: getattr(Waveform(), name) for name in ("tones", "psk_order", "tone_step", "permute")},
    "samp_rate": Waveform().rate(),
    "center_freq": Waveform().carrier(),
}

"""The block that makes echoes of given strengths."""

from __future__ import annotations

import numbers

import numpy as np
from numpy.typing import ArrayLike

from .._limits import flag, number, whole
from .._waveform import Waveform
from ..bindings import _simulation


def _reflectors(
    ranges_m: ArrayLike,
    range_rates_mps: ArrayLike,
    amplitudes: ArrayLike,
    angles_deg: ArrayLike | None,
) -> list[_simulation.Reflector]:
    columns = [np.ravel(column).tolist() for column in (ranges_m, range_rates_mps, amplitudes)]
    if len({len(column) for column in columns}) != 1:
        lengths = ", ".join(str(len(column)) for column in columns)
        raise ValueError(
            f"ranges_m, range_rates_mps and amplitudes must be equally long, not {lengths}"
        )
    if not all(isinstance(amplitude, numbers.Complex) for amplitude in columns[2]):
        raise ValueError("amplitudes must be numbers")
    angles = [0.0] * len(columns[0]) if angles_deg is None else np.ravel(angles_deg).tolist()
    if len(angles) != len(columns[0]):
        raise ValueError(f"angles_deg must have {len(columns[0])} values, not {len(angles)}")
    return [
        _simulation.Reflector(
            number("ranges_m", range_m),
            number("range_rates_mps", rate),
            complex(gain),
            angle_deg=number("angles_deg", angle),
        )
        for range_m, rate, gain, angle in zip(*columns, angles, strict=True)
    ]


class target_simulator(_simulation.target_simulator):
    """The echo of a stream from point targets, on a perfect radio.

    Args:
        ranges_m: each target's range. Leakage is a target at range 0.
        range_rates_mps: each target's range rate, which is negative when it approaches.
        amplitudes: each echo's gain, which may be complex.
        samp_rate, center_freq: in hertz; by default the waveform's.
        noise_power: per sample.
        seed: of the noise.
        moving: False holds the ranges, but keeps the Doppler shifts.
        waveform: gives the sample rate and the carrier.
        angles_deg: each target's direction from broadside; by default 0.
        channels: the number of outputs, which are antennas in a line.
        spacing: between those antennas, in wavelengths.
    """

    def __init__(
        self,
        ranges_m: ArrayLike,
        range_rates_mps: ArrayLike,
        amplitudes: ArrayLike,
        samp_rate: float | None = None,
        center_freq: float | None = None,
        noise_power: float = 0.0,
        seed: int = 0,
        moving: bool = True,
        waveform: Waveform | None = None,
        angles_deg: ArrayLike | None = None,
        channels: int = 1,
        spacing: float = 0.5,
    ) -> None:
        waveform = waveform or Waveform()
        super().__init__(
            _reflectors(ranges_m, range_rates_mps, amplitudes, angles_deg),
            waveform.rate(samp_rate),
            waveform.carrier(center_freq),
            number("noise_power", noise_power),
            whole("seed", seed, 0),
            flag("moving", moving),
            whole("channels", channels, -(2**31), 2**31 - 1),
            number("spacing", spacing),
        )

    def set_targets(
        self,
        ranges_m: ArrayLike,
        range_rates_mps: ArrayLike,
        amplitudes: ArrayLike,
        angles_deg: ArrayLike | None = None,
    ) -> None:
        """The targets start from these ranges now; their phases carry on.

        Args:
            ranges_m: each target's range. Leakage is a target at range 0.
            range_rates_mps: each target's range rate, which is negative when it approaches.
            amplitudes: each echo's gain, which may be complex.
            angles_deg: each target's direction from broadside; by default 0.
        """
        self._set_reflectors(_reflectors(ranges_m, range_rates_mps, amplitudes, angles_deg), True)

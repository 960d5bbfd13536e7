"""The block that makes echoes of given strengths."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._limits import flag, number, whole
from ..bindings import _radar


def _reflectors(
    ranges_m: ArrayLike, range_rates_mps: ArrayLike, amplitudes: ArrayLike
) -> list[Any]:
    columns = [np.ravel(column).tolist() for column in (ranges_m, range_rates_mps, amplitudes)]
    if len({len(column) for column in columns}) != 1:
        lengths = ", ".join(str(len(column)) for column in columns)
        raise ValueError(
            f"ranges_m, range_rates_mps and amplitudes must be equally long, not {lengths}"
        )
    if not all(isinstance(amplitude, numbers.Complex) for amplitude in columns[2]):
        raise ValueError("amplitudes must be numbers")
    return [
        (number("ranges_m", range_m), number("range_rates_mps", rate), complex(gain), False, 0.0)
        for range_m, rate, gain in zip(*columns, strict=True)
    ]


class target_simulator(_radar.target_simulator):
    """The echo of a stream from point targets, with noise of `noise_power` per sample.

    Range rates are negative when approaching, and amplitudes may be complex. Leakage is a target
    at range 0. `moving=False` holds the ranges but keeps the Doppler shifts.
    """

    def __init__(
        self,
        ranges_m: ArrayLike,
        range_rates_mps: ArrayLike,
        amplitudes: ArrayLike,
        samp_rate: float = 20e6,
        center_freq: float = 5.8e9,
        noise_power: float = 0.0,
        seed: int = 0,
        moving: bool = True,
    ) -> None:
        super().__init__(
            _reflectors(ranges_m, range_rates_mps, amplitudes),
            number("samp_rate", samp_rate),
            number("center_freq", center_freq),
            number("noise_power", noise_power),
            whole("seed", seed, 0),
            flag("moving", moving),
        )

    def set_targets(
        self, ranges_m: ArrayLike, range_rates_mps: ArrayLike, amplitudes: ArrayLike
    ) -> None:
        """The targets start from these ranges now; their phases carry on."""
        self._set_reflectors(_reflectors(ranges_m, range_rates_mps, amplitudes))

"""The moving parts of people and cars, and the sway of trees."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..bindings._simulation import Part, Swing

_STRIDE_M = 1.5  # two steps of an adult
_TYRE_RADIUS_M, _SPOKE_RADIUS_M, _SPOKES = 0.31, 0.2, 5
_CAR_LENGTH_M, _AXLES_M = 4.4, (-1.3, 1.4)
_BREATH_M, _BREATH_HZ = 0.004, 0.25  # an adult at rest
_MPH_PER_MPS = 2.23694

# A share of the power, an offset along the line of travel, and swings.
_Piece = tuple[float, float, Sequence[Swing]]


def _limb(share: float, side: int, reach: float) -> _Piece:
    """At `reach` 1, a foot: two harmonics of a speed that is zero for half of each stride."""
    radians_per_m = 2 * math.pi / _STRIDE_M
    first = Swing(reach * math.pi / 2 / radians_per_m, 0, 1 / _STRIDE_M, side / 2)
    second = Swing(reach / 3 / radians_per_m, 0, 2 / _STRIDE_M)
    return share, 0.0, [first, second]


def _walker(random: np.random.Generator) -> list[_Piece]:
    torso = (0.62, 0.0, [Swing(0.01, 0, 2 / _STRIDE_M)])
    limbs = ((0.09, 0.3), (0.07, 0.6), (0.03, 1.0))  # thigh and arm, shin, foot
    return [torso, *(_limb(share, side, reach) for share, reach in limbs for side in (0, 1))]


def _car(random: np.random.Generator) -> list[_Piece]:
    offsets = random.uniform(-_CAR_LENGTH_M / 2, _CAR_LENGTH_M / 2, 3)
    body: list[_Piece] = [
        (share, at, []) for share, at in zip((0.7, 0.2, 0.08), offsets, strict=True)
    ]
    turns_per_m = 1 / (2 * math.pi * _TYRE_RADIUS_M)
    return body + [
        (0.002, axle, [Swing(_SPOKE_RADIUS_M, 0, turns_per_m, axle + spoke / _SPOKES)])
        for axle in _AXLES_M
        for spoke in range(_SPOKES)
    ]


def _breathing(random: np.random.Generator) -> list[_Piece]:
    return [(1.0, 0.0, [Swing(_BREATH_M, _BREATH_HZ)])]


_BODIES: dict[str, Callable[[np.random.Generator], list[_Piece]]] = {
    "point": lambda _: [],
    "walker": _walker,
    "car": _car,
    "breathing": _breathing,
}
KINDS = tuple(_BODIES)


def parts(kind: str, random: np.random.Generator) -> list[Part]:
    """Scatterers with random phases, whose powers add up to one."""
    return [
        Part(math.sqrt(share) * np.exp(2j * np.pi * random.random()), offset, swings)
        for share, offset, swings in _BODIES[kind](random)
    ]


def sway(wind_mps: float, center_freq: float, wavelength_m: float) -> tuple[float, float]:
    """A tree's fluctuation time and the steady share of its power, after Billingsley's model."""
    log_mph = math.log10(max(wind_mps * _MPH_PER_MPS, 1))  # his fits begin at 1 mph
    steady_over_swaying = 10 ** (6.32 - 1.55 * log_mph - 1.21 * math.log10(center_freq / 1e6))
    rms_mps = math.sqrt(2) * 0.1048 * (log_mph + 0.4147)
    # The simulator's blend of draws T apart has an RMS frequency of 0.274 / T.
    return 0.274 * wavelength_m / (2 * rms_mps), steady_over_swaying / (1 + steady_over_swaying)

"""The scenes that have names. Each keeps its targets in view for at least five seconds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from .scene import Scene, Target


def _on_a_b210(*targets: Target, **rest: Any) -> Scene:
    return Scene(targets, leakage_db=50.0, leakage_range_m=2.0, radio="b210", **rest)


def _in_lane(lane_m: float, ahead_m: float, speed_mps: float, rcs_m2: float) -> Target:
    """A car on a road that runs straight away from the radar, `lane_m` to one side."""
    angle = math.atan2(lane_m, ahead_m)
    return Target(
        round(math.hypot(lane_m, ahead_m), 1),
        round(speed_mps * math.cos(angle), 2),
        rcs_m2,
        kind="car",
        angle_deg=round(math.degrees(angle), 1),
        cross_rate_mps=round(-speed_mps * math.sin(angle), 2),
    )


# Whatever approaches passes to one side, since an echo from the antennas themselves would clip.
SCENES: Mapping[str, Scene] = MappingProxyType(
    {
        "street": _on_a_b210(
            Target(140.0, -15.0, 30.0, kind="car", angle_deg=-20.0, cross_rate_mps=7.0),
            Target(60.0, 1.4, 0.5, kind="walker", angle_deg=30.0),
            clutter=20,
        ),
        "room": _on_a_b210(
            Target(10.0, -1.0, 0.5, kind="walker", angle_deg=-15.0, cross_rate_mps=0.3),
            clutter=15,
            clutter_range_m=(2.0, 12.0),
            clutter_snr_db=(25.0, 45.0),
            tx_power_dbm=-20.0,
            noise_dbfs=-66.0,  # on some antennas, the walls' echoes add up to twice the leakage
        ),
        # Two walkers on a lawn, and a cyclist among the trees behind it.
        "park": _on_a_b210(
            Target(30.0, 1.3, 0.5, kind="walker", angle_deg=-35.0, cross_rate_mps=0.4),
            Target(70.0, -1.5, 0.5, kind="walker", angle_deg=20.0, cross_rate_mps=0.3),
            Target(150.0, -6.0, 2.0, angle_deg=-10.0, cross_rate_mps=2.0),
            clutter=20,
            clutter_range_m=(110.0, 400.0),
            wind_mps=5.0,
        ),
        # Seen from a bridge, through antennas that are aimed along the road.
        "motorway": _on_a_b210(
            _in_lane(14.0, 110.0, 24.0, 10.0),
            _in_lane(10.0, 190.0, 33.0, 10.0),
            _in_lane(14.0, 300.0, 27.0, 100.0),
            _in_lane(-14.0, 250.0, -25.0, 10.0),
            _in_lane(-10.0, 380.0, -36.0, 10.0),
            _in_lane(-14.0, 460.0, -22.0, 100.0),
            clutter=20,
            tx_gain_dbi=14.0,
            rx_gain_dbi=14.0,
        ),
    }
)

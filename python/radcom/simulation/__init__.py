"""Simulated scenes and channels, and error-rate sweeps."""

from ._fading import fade, fading_channel
from ._multipath import multipath_channel
from ._profiles import PROFILES
from ._sweep import SweepPoint, sweep
from .scene import Scene, Target, scene_simulator

__all__ = [
    "PROFILES",
    "Scene",
    "SweepPoint",
    "Target",
    "fade",
    "fading_channel",
    "multipath_channel",
    "scene_simulator",
    "sweep",
]

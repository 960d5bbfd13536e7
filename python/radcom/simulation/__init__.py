"""Simulated scenes and channels, and error-rate sweeps."""

from ._fading import fade, fading_channel
from ._impairments import Impairments
from ._loopback import loopback
from ._multipath import PROFILES, multipath_channel
from ._named_scenes import SCENES
from ._scene_simulator import scene_simulator
from ._second_site import second_site
from ._sweep import SweepPoint, sweep
from .scene import Scene, Target

__all__ = [
    "PROFILES",
    "SCENES",
    "Impairments",
    "Scene",
    "SweepPoint",
    "Target",
    "fade",
    "fading_channel",
    "loopback",
    "multipath_channel",
    "scene_simulator",
    "second_site",
    "sweep",
]

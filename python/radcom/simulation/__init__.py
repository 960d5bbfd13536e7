"""Simulated scenes and channels, and error-rate sweeps."""

from ._fading import fade, fading_channel
from ._sweep import SweepPoint, sweep
from .scene import Scene, Target, scene_simulator

__all__ = ["Scene", "SweepPoint", "Target", "fade", "fading_channel", "scene_simulator", "sweep"]

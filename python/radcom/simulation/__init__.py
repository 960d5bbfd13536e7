"""Simulated scenes and channels."""

from .scene import Scene, Target, scene_simulator

__all__ = ["Scene", "Target", "scene_simulator"]

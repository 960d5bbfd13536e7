"""The sensing half of a loopback: a scene and the radar that sees it."""

from __future__ import annotations

from typing import Any

from gnuradio import gr

from .. import _radar
from .._radar import bistatic
from .._waveform import Waveform
from ._scene_simulator import scene_simulator
from ._second_site import second_site
from .scene import Scene


class OneSite:
    """A radar beside its transmitter. `scene` is the truth, and `echo` what the antennas hear."""

    def __init__(
        self, waveform: Waveform, scene: Scene, settings: dict[str, Any], seed: int
    ) -> None:
        self.scene, self.radar = scene, _radar.radar(waveform, **settings)
        geometry = self.radar.geometry
        self.echo: Any = scene_simulator(
            scene,
            seed=seed,
            waveform=waveform,
            channels=geometry.channels,
            spacing=geometry.spacing,
        )

    def connect(self, flowgraph: gr.top_block, pulses: Any) -> None:
        flowgraph.connect(pulses, self.echo)
        flowgraph.connect(pulses, self.radar)
        for channel in range(self.radar.geometry.channels):
            flowgraph.connect((self.echo, channel), (self.radar, 1 + channel))

    def report(self, sensed: dict[str, Any]) -> dict[str, Any]:
        """What it adds to the loopback's report, given the radar's."""
        return {}


class TwoSites(OneSite):
    """A radar that hears the transmitter from `baseline` metres away, and on another crystal."""

    def __init__(
        self,
        waveform: Waveform,
        scene: Scene,
        settings: dict[str, Any],
        seed: int,
        baseline: float,
        ppm: float,
    ) -> None:
        channels = settings["channels"]
        spacing = _radar.radar_geometry(waveform, **settings).spacing
        self.echo = second_site(
            waveform, scene, baseline, ppm, channels=channels, spacing=spacing, seed=seed
        )
        located = {"baseline": baseline} if channels > 1 else {}
        settings = bistatic.listening_settings(waveform, channels, settings | located)
        self.scene, self.radar = self.echo.scene, _radar.radar(waveform, **settings)
        self._listener, self._settings = bistatic.listener_for(waveform, settings), settings

    def connect(self, flowgraph: gr.top_block, pulses: Any) -> None:
        flowgraph.connect(pulses, self.echo)
        bistatic.connect_through(flowgraph, self.echo, self._listener, self.radar)

    def report(self, sensed: dict[str, Any]) -> dict[str, Any]:
        return {"bistatic": bistatic.listening_report(self._listener, self._settings, sensed)}
